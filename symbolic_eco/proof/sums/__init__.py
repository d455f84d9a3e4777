"""Claims about sums of any length."""

"""Claims that bind a variable: limits, approximations, and that there is just one root."""

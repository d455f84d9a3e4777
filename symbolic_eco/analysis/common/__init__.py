"""What every analysis is written against."""

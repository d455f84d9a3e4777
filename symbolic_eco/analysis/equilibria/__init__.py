"""Where a model can be at rest, and what it conserves."""

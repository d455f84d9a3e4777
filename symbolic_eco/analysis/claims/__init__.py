"""A user's claims about a model."""

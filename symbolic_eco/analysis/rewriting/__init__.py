"""The same model in fewer states, or in other variables."""

"""Two competitors: niche overlap, fitness and the outcome."""

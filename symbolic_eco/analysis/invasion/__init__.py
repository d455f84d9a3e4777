"""How a rare population grows, and where its residents settle."""

"""Measures of niche and fitness differences other than Chesson's."""

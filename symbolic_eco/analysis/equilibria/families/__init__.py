"""Equilibria of families of any size."""

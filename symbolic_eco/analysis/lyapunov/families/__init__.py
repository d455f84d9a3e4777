"""Lyapunov functions for families of any size."""

"""Jacobians, local stability, and how one species responds to another."""

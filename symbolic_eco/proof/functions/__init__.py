"""Reasoning about functions that have no formula, from what is assumed of their values and derivatives."""

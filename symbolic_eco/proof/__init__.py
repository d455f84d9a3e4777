"""Proofs and counterexamples for claims about real numbers and sums. It knows no ecology."""

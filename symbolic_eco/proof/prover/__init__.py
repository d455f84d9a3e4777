"""Prove or refute claims about real numbers."""

from symbolic_eco.proof.prover.proof import prove

__all__ = ["prove"]

"""All real zeros of a system without parameters, numerically and with proof.

Exact steps first leave as few unknowns as they can (``reduction``). Interval arithmetic then rules out all of the
domain but some small boxes (``search``), and ball arithmetic proves that each of those holds one zero (``zero``).
"""

from symbolic_eco.algebra.enclose.number import Enclosed
from symbolic_eco.algebra.enclose.system import enclose_zeros

__all__ = ["Enclosed", "enclose_zeros"]

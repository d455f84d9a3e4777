"""What a search found, and an account of what it left open."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import sympy as sp

from symbolic_eco.algebra.enclose.intervals import Floats, Interval, Mask, joined

_ORDERS = (30, 20, 15, 12, 9, 6, 4, 3, 2, 1)


@dataclass
class Findings:
    """Zeros and boxes have a coordinate for each unknown of the system as it was given."""

    unknowns: Sequence[sp.Symbol]
    zeros: list[tuple[sp.Expr, ...]] = field(default_factory=list)
    open_boxes: list[Interval] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)  # each leaves open a part that is not known

    def add(self, other: "Findings") -> None:
        self.zeros += other.zeros
        self.open_boxes += other.open_boxes
        self.failures += other.failures

    @property
    def is_complete(self) -> bool:
        return not self.failures and not self.open_boxes

    def merit(self) -> tuple[bool, int, bool, bool, int]:
        is_known = bool(self.open_boxes) and not self.failures
        return self.is_complete, len(self.zeros), is_known, is_known and self._is_spot(), is_known and self._orders()

    def reason(self) -> str:
        """Why it is not complete: the spot that was left open, or else a box that was searched in full."""
        if self.failures:
            return self.failures[0]
        hull = list(zip(self.unknowns, *self._hull(), strict=True))
        if self._is_spot():
            spot = ", ".join(f"{u.name} = {(low + high) / 2 * (low * high > 0) + 0.0:.5g}" for u, low, high in hull)
            return f"a numerical search covered all but the close neighbourhood of {spot}, where solutions may meet"
        if orders := self._orders():
            far = 10.0**orders
            box = ", ".join(_range(u, 10.0**-orders if u.is_positive else -far, far) for u in self.unknowns)
            return f"a numerical search covered {box} in full, but not all that lies beyond"
        # Three digits, rounded away from the inside.
        ranges = [_range(u, low - 0.005 * abs(low), high + 0.005 * abs(high)) for u, low, high in hull]
        region = ", ".join(filter(None, ranges)) or "the domain"
        return f"a numerical search could not settle all of {region}; the solutions may not be isolated"

    @property
    def _positive(self) -> Mask:
        return np.array([bool(unknown.is_positive) for unknown in self.unknowns], bool)

    def _hull(self) -> tuple[Floats, Floats]:
        boxes = joined(self.open_boxes)
        return np.maximum(boxes.low.min(axis=0), np.where(self._positive, 0, -np.inf)), boxes.high.max(axis=0)

    def _is_spot(self) -> bool:
        low, high = self._hull()
        is_narrow = high - low <= 1e-4 * np.maximum(np.abs(low), ~self._positive)
        return bool(np.isfinite([low, high]).all() and is_narrow.all())

    def _orders(self) -> int:
        """How many orders of magnitude on each side of 1 hold no open box."""
        boxes = joined(self.open_boxes)
        for orders in _ORDERS:
            first, last = np.where(self._positive, 10.0**-orders, -(10.0**orders)), 10.0**orders
            if ((boxes.high < first) | (boxes.low > last)).any(axis=1).all():
                return orders
        return 0


def _range(unknown: sp.Symbol, low: float, high: float) -> str:
    """Nothing, if it is the unknown's whole domain."""
    above = "" if low == -np.inf or (low == 0 and unknown.is_positive) else f"{low + 0.0:.3g} <= "
    below = "" if high == np.inf else f" <= {high:.3g}"
    return f"{above}{unknown.name}{below}" if above or below else ""

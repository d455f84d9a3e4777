"""A verdict on numbers, which can support a claim but never prove it."""

import numpy as np
from numpy.typing import ArrayLike

from symbolic_eco.errors import ModelError
from symbolic_eco.proof.verdict import Verdict


def compare_numbers(found: ArrayLike, reference: ArrayLike, samples: str, rtol: float, atol: float) -> Verdict:
    """Whether |found - reference| <= atol + rtol |reference| throughout. ``samples`` says what the numbers are."""
    if not (0 <= rtol < np.inf and 0 <= atol < np.inf):
        raise ModelError(f"rtol and atol must be finite and not negative; got {rtol} and {atol}.")
    is_truth = reference is True
    values, targets = _as_arrays(found, reference)
    if is_truth and not np.isin(values, (0, 1)).all():
        raise ModelError("Without a reference, found must hold truth values. Pass the numbers to compare it with.")
    if values.size == 0:
        return Verdict("undecided", f"There was nothing to compare ({samples}).")
    if missing := int(np.count_nonzero(~(np.isfinite(values) & np.isfinite(targets)))):
        return Verdict("undecided", f"{missing} of {values.size} values are not finite ({samples}).")
    gaps = np.abs(values - targets)
    excess = gaps if is_truth else gaps - (atol + rtol * np.abs(targets))
    counted = f"{values.size} sample{'s' * (values.size != 1)} ({samples})"
    tolerance = f"rtol = {rtol:g}" + (f", atol = {atol:g}" if atol else "")
    if not (failures := int(np.count_nonzero(excess > 0))):
        closeness = "" if is_truth else f" The largest difference is {gaps.max():.2g}, within {tolerance}."
        return Verdict("supported", f"It holds numerically on {counted}.{closeness}")
    worst = int(excess.argmax())
    value, target = (np.real_if_close(array.flat[worst]).item() for array in (values, targets))
    example = (
        f"The first is number {worst + 1}."
        if is_truth
        else f"At worst {value:.10g} stands for {target:.10g}, outside {tolerance}."
    )
    return Verdict("refuted", f"It fails numerically on {failures} of {counted}. {example}")


def _as_arrays(found: ArrayLike, reference: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    try:
        values, targets = (np.asarray(_numbers(side), dtype=complex) for side in (found, reference))
    except (TypeError, ValueError) as error:
        raise ModelError("A numerical check takes numbers or arrays. Put values in for any symbols first.") from error
    if targets.ndim and values.squeeze().shape != targets.squeeze().shape:
        raise ModelError(f"found has the shape {values.shape}, and reference {targets.shape}. They must match.")
    return values, targets.reshape(values.shape) if targets.ndim else np.broadcast_to(targets, values.shape)


def _numbers(side: object) -> object:
    if isinstance(side, list | tuple):
        return [_numbers(item) for item in side]
    return bool(side) if getattr(side, "is_Boolean", False) else side

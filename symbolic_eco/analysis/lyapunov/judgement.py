"""From the parts of an examination to one verdict and one conclusion."""

from collections.abc import Callable
from textwrap import shorten

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic_eco.algebra.effort import MILLION, within
from symbolic_eco.algebra.signs import is_undefined
from symbolic_eco.analysis.lyapunov.certificate import Certificate
from symbolic_eco.analysis.lyapunov.counterexample import Refuter
from symbolic_eco.analysis.lyapunov.examination import Examination
from symbolic_eco.analysis.lyapunov.result import (
    ABOUT_REDUCED,
    GLOBAL,
    LOCAL,
    NOT_MET,
    NOTHING,
    PARTS,
    STABLE,
    TIME_RAN_OUT,
    Lyapunov,
)
from symbolic_eco.proof.prover.question import Values
from symbolic_eco.proof.verdict import Verdict
from symbolic_eco.show.printing import as_text

_STEPS_A_PART = 10 * MILLION
_TOO_HARD = Verdict("undecided", "The formulas are too long to settle it. Give some parameters values.")
_NOT_REACHED = Verdict("undecided", "Not examined, since an earlier part is not proved.")
_FOLLOWING = "which the other states do not depend on, and which must settle as they do"
_ABOUT_V = "This rules out V, and says nothing about whether the equilibrium is stable."


class Judgement:
    """With ``conditional``, a part that holds under a further condition counts as proved under it."""

    def __init__(self, examination: Examination, conditional: bool = False) -> None:
        self.examination, self.frame = examination, examination.frame
        self.conditional = conditional
        self.function = self.frame.outside(examination.function)
        self.needs: list[Boolean] = []
        self.parts = dict.fromkeys(PARTS, Verdict("undecided", TIME_RAN_OUT))
        self.certificates: dict[str, Certificate] = {}
        self.attracts_if: Boolean = sp.false
        self.obstacle: str | None = None
        self.derivative: sp.Expr | None = None
        self.is_met = self.is_finished = False

    def run(self) -> "Judgement":
        """It may be stopped at any moment, and ``result`` then gives what is known."""
        examination = self.examination
        self.obstacle = within(_STEPS_A_PART, lambda: examination.obstacle, _TOO_HARD.reason)
        for name in ("zero", "decreasing", "positive", "proper", "lasalle"):
            self.parts[name] = within(3 * _STEPS_A_PART, getattr(self, f"_{name}"), _TOO_HARD)
        if len(self.certificates) == 2:
            self.is_met = self.frame.is_met(sp.And(*self.needs))
            if self.attracts_if not in (sp.true, sp.false) and not self.frame.is_met(
                sp.And(*self.needs, self.attracts_if)
            ):
                self.attracts_if = sp.false
        self.derivative = within(
            _STEPS_A_PART, lambda: examination.derivative(self.certificates.get("decreasing")), None
        )
        self.is_finished = True
        return self

    def result(self) -> Lyapunov:
        examination, frame = self.examination, self.frame
        derivative = examination.change if self.derivative is None else self.derivative
        verdict, conclusion = self._conclude()
        works = self.is_met and self._proved("zero", "proper")
        return Lyapunov(
            frame.model,
            frame.equilibrium,
            verdict,
            self.function,
            frame.outside(derivative),
            {name: self.parts[name] for name in PARTS},
            conclusion,
            frame.domain,
            {},
            frame.assumed,
            sp.And(*self.needs) if works else sp.false,
            self.attracts_if if conclusion != NOTHING else sp.false,
            (frame.with_hats(examination.function), examination.shown(derivative, self.certificates.get("decreasing"))),
            not self.is_finished,
            frame.starts,
        )

    def _proved(self, *names: str) -> bool:
        return all(self.parts[name].status == "proved" for name in names)

    def _zero(self) -> Verdict:
        offset = self.examination.offset
        if offset == 0:
            return Verdict("proved", "")
        if is_undefined(offset):
            return Verdict("undecided", "V has no value there. An absent species takes a linear term, not a logarithm.")
        text = as_text(self.frame.outside(offset), self.frame.model.notation)
        if (point := Refuter(self.frame, self.function).at_equilibrium()) is None:
            return Verdict("undecided", f"Its value there does not simplify to zero: {shorten(text, 200)}")
        value = text if len(text) < 200 else "not zero"
        return Verdict("refuted", f"V is {value} at the equilibrium; subtract its value there.", point)

    def _decreasing(self) -> Verdict:
        examination = self.examination
        return self._sign(
            "decreasing",
            lambda: examination.visible_decrease,
            lambda: examination.decrease,
            lambda refuter: refuter.above_zero(self.frame.outside(examination.change)),
            "V increases at the counterexample.",
        )

    def _positive(self) -> Verdict:
        examination = self.examination
        if is_undefined(examination.offset):
            return _NOT_REACHED
        return self._sign(
            "positive",
            lambda: examination.positivity,
            lambda: examination.positivity,
            lambda refuter: refuter.above_zero(self.frame.outside(examination.offset - examination.function), True),
            "At the counterexample V is not above its value at the equilibrium.",
        )

    def _sign(
        self,
        name: str,
        quick: Callable[[], Certificate | None],
        thorough: Callable[[], Certificate | None],
        refute: Callable[[Refuter], Values | None],
        failure: str,
    ) -> Verdict:
        """Structure first, then a search for a counterexample, and last the prover."""
        certificate = None if self.obstacle else within(_STEPS_A_PART, quick, None)
        point = None
        if not self.conditional and (certificate is None or certificate.needs):
            point = within(_STEPS_A_PART, lambda: refute(Refuter(self.frame, self.function)), None)
        if point is None and not self.obstacle:
            certificate = within(_STEPS_A_PART, thorough, certificate)
        if certificate is not None:
            self.certificates[name] = certificate
            self.needs += certificate.needs
        if point is not None:
            return Verdict("refuted", failure, point)
        if certificate is None:
            return Verdict("undecided", self.obstacle or "No proof of the sign was found, and no counterexample.")
        if certificate.needs and not self.conditional:
            return Verdict("undecided", "It is proved only under a further condition: pass that as given=.")
        if name == "positive":
            followers = ", ".join(state.name for state in self.frame.coordinates.followers)
            return Verdict("proved", followers and f"It leaves out {followers}, {_FOLLOWING}.")
        return Verdict(
            "proved", certificate.method if certificate.expression != 0 else "Its change is identically zero."
        )

    def _proper(self) -> Verdict:
        return self.examination.properness(self.needs) if "positive" in self.certificates else _NOT_REACHED

    def _lasalle(self) -> Verdict:
        if not self._proved("decreasing"):
            return _NOT_REACHED
        verdict, self.attracts_if = self.examination.attraction(self.certificates["decreasing"], self.needs)
        return verdict

    def _conclude(self) -> tuple[Verdict, str]:
        parts, model = self.parts, self.frame.model
        essential = ("decreasing", "positive", "zero")
        for name in essential:
            if parts[name].status == "refuted":
                return Verdict("refuted", f"{parts[name].reason} {_ABOUT_V}", parts[name].counterexample), NOTHING
        for name in essential:
            if not self._proved(name):
                return Verdict("undecided", f"It is not settled that {PARTS[name]}. {parts[name].reason}"), NOTHING
        if not self.is_met:
            return Verdict("undecided", NOT_MET if self.is_finished else TIME_RAN_OUT), NOTHING
        attracts = self._proved("lasalle")
        if not self._proved("proper"):
            local = LOCAL if attracts else STABLE
            return Verdict(
                "undecided", f"{parts['proper'].reason} So it proves only that the equilibrium is {local}."
            ), local
        start = "Under the condition below, the" if self.needs else "The"
        if attracts:
            reason = f"{start} equilibrium is {GLOBAL}, from every start with {self.frame.domain}."
        else:
            fate = (
                "Orbits do not converge to it" if parts["lasalle"].status == "refuted" else "Convergence is not shown"
            )
            reason = f"{start} equilibrium is stable, and orbits with {self.frame.domain} stay bounded. {fate}."
        if model.holds_if is not sp.true:
            reason += ABOUT_REDUCED
        return Verdict("proved", reason), GLOBAL if attracts else STABLE

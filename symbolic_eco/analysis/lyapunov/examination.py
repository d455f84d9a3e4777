"""One function put through each part of Lyapunov's theorem and LaSalle's principle."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic_eco.algebra.signs import is_undefined, size, tidy
from symbolic_eco.algebra.symbols import derivative
from symbolic_eco.analysis.lyapunov import expansion
from symbolic_eco.analysis.lyapunov.certificate import Certificate, by_means, by_prover, by_squares
from symbolic_eco.analysis.lyapunov.domain import irregular, leak, properness
from symbolic_eco.analysis.lyapunov.expansion import Expansion, NoExpansion, Variable
from symbolic_eco.analysis.lyapunov.frame import Frame
from symbolic_eco.analysis.lyapunov.lasalle import Elimination
from symbolic_eco.proof.verdict import Verdict
from symbolic_eco.show.printing import as_text

_LARGEST_FOR_PROVER = 400
_LARGEST_TO_TIDY = 2000


class Examination:
    """Each part is worked out when it is first read. A certificate's needs are further conditions that it rests on.

    ``function`` is in the frame's stand-ins. The prover may use ``allowed``, which then becomes a need.
    """

    def __init__(self, frame: Frame, function: sp.Expr, allowed: Sequence[Boolean] = ()) -> None:
        self.frame, self.function, self.allowed = frame, function, allowed

    @cached_property
    def obstacle(self) -> str | None:
        """Why the theorem cannot be applied, whatever the signs."""
        frame = self.frame
        followed = [frame.inside(frame.model.rates[state]) for state in frame.coordinates.followers]
        for what, expressions, kinks, setting in (
            ("V", [self.function], frame.model.discrete, frame),
            ("A rate", [*frame.rates.values(), *followed], True, frame.on_level_set),
        ):
            for expression in expressions:
                if (part := irregular(setting, expression, kinks)) is not None:
                    text = as_text(frame.with_hats(part), frame.model.notation)[:120]
                    return f"{what} holds {text}, which is not shown to be defined and smooth with {frame.domain}."
        if (x := leak(frame.on_level_set)) is not None:
            return f"{x.name} is not shown to stay {'non-negative' if x in frame.absent else 'positive'}."
        return None

    @cached_property
    def offset(self) -> sp.Expr:
        """V at the equilibrium."""
        value = self.function.xreplace(self.frame.centre)
        value = value.xreplace({i: 0 for i in value.atoms(sp.Integral) if self._has_no_width(i)})
        value = self.frame.filled(sp.S(value))
        value = value.xreplace({g: sp.log(tidy(g.args[0])) for g in value.atoms(sp.log)})
        if self.frame.is_zero(value.xreplace({g: self._split(g) for g in value.atoms(sp.log)})):
            return sp.S.Zero
        return tidy(value)

    def _split(self, logarithm: sp.log) -> sp.Expr:
        """The logarithm of a product as a sum, if the sign of each factor is known."""
        terms, total = [], sp.S.One
        for base, power in (factor.as_base_exp() for factor in sp.Mul.make_args(logarithm.args[0])):
            sign = next((s for s in (1, -1) if self.frame.is_positive(s * base)), None)
            if sign is None or not (power.is_Integer or (sign == 1 and power.is_real)):
                return logarithm
            total *= sp.S(sign) ** power
            terms.append(power * sp.expand_log(sp.log(sign * base), factor=True))
        return sp.Add(*terms, sp.log(total))

    def _has_no_width(self, integral: sp.Integral) -> bool:
        return any(len(limit) == 3 and self.frame.is_zero(limit[1] - limit[2]) for limit in integral.limits)

    @cached_property
    def change(self) -> sp.Expr:
        """dV/dt, or the one-step difference, straight from its definition."""
        if self.frame.model.discrete:
            return self.function.xreplace(self.frame.rates) - self.function
        return sp.Add(*(derivative(self.function, x) * rate for x, rate in self.frame.rates.items()))

    @cached_property
    def gradient(self) -> Mapping[Variable, Expansion] | None:
        try:
            return expansion.gradient_expansions(self.frame, self.function)
        except NoExpansion:
            return None

    @cached_property
    def positivity(self) -> Certificate | None:
        """That V rises along every ray from the equilibrium, or else simply that it is above its value there."""
        frame = self.frame

        def certificates() -> Iterator[Certificate]:
            if self.gradient is not None and not self.function.has(sp.Abs, sp.Min, sp.Max):
                rays = {x: Expansion(sp.S.Zero, {x: sp.S.One}) for x in frame.variables}
                yield from by_squares(frame, expansion.inner_product(frame, self.gradient, rays).negated())

        def is_strict(certificate: Certificate) -> bool:
            return Elimination(frame, certificate.zeros, certificate.needs).isolating_condition() is sp.true

        return _least_needy(frame, filter(is_strict, certificates())) or next(
            filter(is_strict, self._by_prover(frame, self.offset - self.function)), None
        )

    @cached_property
    def visible_decrease(self) -> Certificate | None:
        found = self._map_certificates() if self.frame.model.discrete else self._flow_certificates()
        return _least_needy(self.frame, found)

    @cached_property
    def decrease(self) -> Certificate | None:
        """A certificate without needs if one is found, and otherwise one with."""
        visible = self.visible_decrease
        if visible is not None and not visible.needs:
            return visible
        forms = dict.fromkeys([self._upper_bound, self.change] if self.frame.model.discrete else [self.change])
        level = self.frame.on_level_set
        return next((certificate for form in forms for certificate in self._by_prover(level, form)), visible)

    def _flow_certificates(self) -> Iterator[Certificate]:
        frame, rates = self.frame, expansion.rate_expansions(self.frame)
        if frame.tied and size(self.change) <= _LARGEST_TO_TIDY:
            with suppress(NoExpansion):
                form = expansion.second_order(frame.on_level_set, tidy(self.change.xreplace(frame.tied)))
                yield from by_squares(frame.on_level_set, form)
        if self.gradient is not None and rates is not None:
            try:
                form = expansion.inner_product(frame, self.gradient, rates)
            except NoExpansion:
                return
            yield from by_squares(frame, form)
            if any(set(slope.slopes) - {x} for x, slope in self.gradient.items()):
                yield from self._after_cancelling(self.gradient, rates)
            if any(rate.factor == 1 for rate in rates.values()):
                terms = (self.gradient[x].inner(frame) * rate for x, rate in frame.rates.items())
                yield from by_means(frame, sp.Add(*terms))

    def _after_cancelling(
        self, gradient: Mapping[Variable, Expansion], rates: Mapping[Variable, Expansion]
    ) -> Iterator[Certificate]:
        """A V that adds states up, as a total population does, cancels terms between rates that a product keeps."""
        frame = self.frame
        total = sp.Add(*(gradient[x].inner(frame) * rate.factor * rate.inner(frame) for x, rate in rates.items()))
        with suppress(NoExpansion):
            yield from by_squares(frame, expansion.second_order(frame, tidy(total)))

    def _map_certificates(self) -> Iterator[Certificate]:
        bound, frame = self._upper_bound, self.frame.on_level_set
        if size(bound) > _LARGEST_TO_TIDY:
            return
        try:
            form = expansion.second_order(frame, bound.xreplace(frame.tied))
        except NoExpansion:
            return
        for certificate in by_squares(frame, form):
            if bound != self.change:
                certificate.method = "With log(y) between 1 - 1/y and y - 1, it is at most minus a sum of squares."
            yield certificate

    @cached_property
    def _upper_bound(self) -> sp.Expr:
        """The one-step difference with each logarithm of a ratio replaced by a tangent that lies above it."""
        frame, terms = self.frame, []
        parts = expansion.collected(frame, self.function)
        if not any(isinstance(part, sp.log) for part in parts):
            return self.change
        for part, coefficient in parts.items():
            step = part.xreplace(frame.rates) - part
            if isinstance(part, sp.log):
                ratio = tidy(part.args[0].xreplace(frame.rates) / part.args[0])
                if isinstance(exponential := sp.powsimp(ratio), sp.exp):
                    step = exponential.exp
                elif frame.is_positive(coefficient):
                    step = ratio - 1
                elif frame.is_positive(-coefficient):
                    step = 1 - 1 / ratio
            terms.append(coefficient * step)
        return sp.Add(*terms)

    def _by_prover(self, frame: Frame, expression: sp.Expr) -> Iterator[Certificate]:
        if size(self.frame.filled(expression)) <= _LARGEST_FOR_PROVER and not is_undefined(expression):
            yield from by_prover(frame, expression, self.allowed)

    def derivative(self, certificate: Certificate | None) -> sp.Expr:
        """dV/dt in the form that shows most."""
        if certificate is not None and not (self.frame.model.discrete and self._upper_bound != self.change):
            return certificate.expression
        if size(self.change) > _LARGEST_TO_TIDY:
            return self.change
        return min(tidy(self.change), self.change, key=size)

    def shown(self, derivative: sp.Expr, certificate: Certificate | None) -> sp.Expr:
        """For display: each minus stays in front of its term."""
        if certificate is None or derivative != certificate.expression or derivative == 0:
            return self.frame.with_hats(derivative)
        return sp.Add(*(-sp.UnevaluatedExpr(self.frame.with_hats(term)) for term in certificate.terms))

    def properness(self, needs: list[Boolean]) -> Verdict:
        gradient = None if self.function.has(sp.Abs, sp.Min, sp.Max) else self.gradient
        return properness(self.frame, self.function, gradient, needs)

    def attraction(self, certificate: Certificate, needs: list[Boolean]) -> tuple[Verdict, Boolean]:
        """LaSalle's argument, and a condition under which it goes through."""
        frame = self.frame
        if self.derivative(certificate) == 0:
            return Verdict(
                "refuted", "V is constant on every orbit, so no other orbit tends to the equilibrium."
            ), sp.false
        step = int(frame.model.discrete)
        changes = expansion.rate_expansions(frame) or {x: Expansion(f - step * x, {}) for x, f in frame.rates.items()}
        elimination = Elimination(frame, certificate.zeros, needs, changes)
        condition = elimination.isolating_condition()
        if len(elimination.at_once) == len(frame.variables):
            return Verdict("proved", "V falls strictly everywhere else."), condition
        fixed = ", ".join(x.name for x in elimination.at_once)
        where = f"V stops falling only with {fixed} at equilibrium" if fixed else "V can stop falling elsewhere"
        if condition is sp.true:
            return Verdict("proved", f"{where}; no orbit but the equilibrium stays there (LaSalle)."), condition
        return Verdict("undecided", f"{where}; an orbit that stays there is not ruled out."), condition


def _least_needy(frame: Frame, certificates: Iterable[Certificate]) -> Certificate | None:
    """The first certificate without needs; failing that, one whose needs are the mildest."""
    needy = None
    for certificate in certificates:
        if not certificate.needs:
            return certificate
        if needy is None or frame.wider(certificate.needs, needy.needs):
            needy = certificate
    return needy

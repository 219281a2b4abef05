"""The constants of a nonlinear regime as formulas in its free parameters."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import sympy as sp

from rsdp_verify.bounds.affine import state_requirements
from rsdp_verify.bounds.interior import has_numeric_ends, holds_origin
from rsdp_verify.bounds.nonlinear.additive_noise import additive_noise
from rsdp_verify.bounds.nonlinear.field import Field, Task
from rsdp_verify.bounds.nonlinear.lipschitz import (
    drift_lipschitz,
    is_constant_multiple_of_identity,
    lipschitz,
    slope_sums,
)
from rsdp_verify.bounds.nonlinear.local_lipschitz import LipschitzProver
from rsdp_verify.bounds.nonlinear.regularity import defect_of, failure, is_defined, regularity, with_advice
from rsdp_verify.bounds.result import RegimeBounds
from rsdp_verify.errors import InputError
from rsdp_verify.exact.asymptotics.expansion import limit
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.enclose.expressions import FAR, substitute, with_common_exponentials
from rsdp_verify.exact.evaluation import OutOfReach, Point, value_at
from rsdp_verify.exact.logic.domain import TIDYING, Domain
from rsdp_verify.exact.quantity import UNKNOWN, Mark, Quantity
from rsdp_verify.exact.suprema.enclosure import Goal, Supremum
from rsdp_verify.exact.suprema.parametric.formulas import Formula, Formulas
from rsdp_verify.exact.suprema.parametric.separation import Separated, by_coefficient, separate
from rsdp_verify.exact.suprema.problem import Problem
from rsdp_verify.exact.suprema.search import supremum
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict, between
from rsdp_verify.model.domain import Box
from rsdp_verify.model.language.building import substitute as put

METHOD = say("$β = sup λmax(J + Jᵀ + ΣSᵀS)$: the exact ranges of its nonlinear terms")


def find_formulas(task: Task, bounds: RegimeBounds, budget: Budget) -> Iterator[RegimeBounds]:
    values, goal = Domain(task.assumptions, budget), Goal(budget)
    regular = regularity(task.regime, task.domain, goal.share(0.2), task.assumptions).verdict
    bounds = replace(
        bounds, locally_lipschitz=regular, additive_noise=additive_noise(task.regime, task.domain)
    )
    yield (bounds := bounds if regular.is_proved else replace(bounds, method=regular.reason))
    if regular.is_refuted:
        return
    try:
        separated = separate(task.regime.coefficients, task.state, values)
        if not regular.is_proved:
            regular = verdict = _regularity(task, separated, values, regular, goal.share(0.3))
            if regular.is_proved and not values.always(separated.condition):
                known = say("it is known only where {}", values.simplified(separated.condition))
                verdict = between(separated.condition, sp.true, known)
            yield (bounds := replace(bounds, locally_lipschitz=verdict, method=regular.reason))
        if regular.is_proved:
            yield from _Derivation(task, separated, values, goal).constants(bounds)
    except OutOfReach as reason:
        yield replace(bounds, method=f"no formula: {reason}")


def _rescaled(domain: Box, separated: Separated, valid: Domain) -> Box:
    """The domain in the variables of the separated expressions."""
    ends = []
    for x, (low, high) in domain.items():
        scale, shift = separated.rescalings[x].scale, separated.rescalings[x].shift
        sides = (side for side in (1, -1) if (low, high) == (-sp.oo, sp.oo) or valid.always(side * scale > 0))
        if (side := next(sides, None)) is None:
            raise OutOfReach("a scaling of the state may turn the domain round")
        moved = [side * end if end.is_infinite else sp.cancel((end - shift) / scale) for end in (low, high)]
        ends.append((moved[0], moved[1]) if side == 1 else (moved[1], moved[0]))
    return Box(domain.state, tuple(ends))


def _regularity(task: Task, separated: Separated, values: Domain, doubt: Verdict, goal: Goal) -> Verdict:
    """A combination of locally Lipschitz functions is one, and one part that fails spoils the sum.

    A proof speaks of the values at which the separation is valid, and a refutation of all.
    Otherwise the `doubt` stays.
    """
    state, valid = task.state, Domain(values.assumptions & separated.condition, goal.budget)
    try:
        box = _rescaled(task.domain, separated, valid)
    except OutOfReach:
        return doubt
    prover = LipschitzProver(box, valid.assumptions, goal)
    for k, entry in enumerate(separated.expressions):
        parts = by_coefficient(entry, set(state)).items()
        failed = [(key, defect_of(f, prover, goal)) for key, f in parts if not prover.holds(f)]
        if not failed:
            continue
        (key, defect), *others = failed
        if (
            others
            or not defect
            or defect.is_approximate
            or not values.always(sp.Ne(key, 0) & separated.condition)
        ):
            return doubt
        point = {x: r.scale * defect.point[x] + r.shift for x, r in separated.rescalings.items()}
        # The separated form can lack a value that the text has, so the text must confirm that.
        if defect.kind == "undefined" and not _is_undefined(task, k, point, values):
            return doubt
        verdict = failure(replace(defect, point=point), "the drift" if k < len(state) else "the noise", state)
        if defect.kind == "jump":
            return verdict
        return with_advice(verdict, task.regime, task.domain, task.assumptions, goal)
    if not is_defined(task.regime, LipschitzProver(task.domain, valid.assumptions, goal)):
        return doubt
    return Verdict.proved("the coefficients are combinations of locally Lipschitz functions")


def _is_undefined(task: Task, k: int, point: Point, values: Domain) -> bool:
    """Whether coefficient k breaks a requirement at the point, at every admissible value."""
    for need in state_requirements(task.regime, task.state)[k]:
        with suppress(InputError):  # an inner part has no value there, which its own requirement shows
            if values.always(put(need.guard & ~need.condition, point, "the drift")):
                return True
    return False


def _chart(x: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    """A function on the whole line whose values fill the interval, and reach its ends only on a null set."""
    if low.is_infinite:
        return x if high.is_infinite else high - x**2
    return low + x**2 if high.is_infinite else low + (high - low) * (1 + sp.sin(x)) / 2


class _Derivation:
    def __init__(self, task: Task, separated: Separated, domain: Domain, goal: Goal) -> None:
        state, variables = task.state, set(task.state)
        entries = [
            sp.Add(
                *(key * with_common_exponentials(f) for key, f in by_coefficient(entry, variables).items())
            )
            for entry in separated.expressions
        ]
        self.task, self.separated, self.goal, self.domain = task, separated, goal, domain
        self.valid = Domain(domain.assumptions & separated.condition, goal.budget)
        box = _rescaled(task.domain, separated, self.valid)
        scales = tuple(separated.rescalings[x].scale for x in state)
        self.field = Field(box, tuple(entries[: len(state)]), tuple(entries[len(state) :]), scales)
        self.formulas = Formulas(state, self.valid, goal)

    def _on_whole_space(self, entry: sp.Expr) -> sp.Expr:
        """A function with the values that the entry takes on the domain."""
        if self.field.domain.is_whole_space:
            return entry
        chart = {x: _chart(x, *ends) for x, ends in self.field.domain.items()}
        return sp.Add(*(key * substitute(f, chart) for key, f in by_coefficient(entry, set(chart)).items()))

    def _formula(self, problem: Problem) -> Formula:
        return self.formulas.supremum(replace(problem, constraints=()).mapped(self._on_whole_space))

    def _implies_growth(self) -> bool:
        """Whether h is bounded near 0, and 0 is in the closure of the domain (see `growth`)."""
        box, origin = self.task.domain, dict.fromkeys(self.task.state, sp.S.Zero)
        if holds_origin(box):
            return True
        whole = regularity(
            self.task.regime, Box.whole_space(box.state), self.goal.share(0.1), self.task.assumptions
        )
        return whole.verdict.is_proved and self.domain.always(
            sp.And(*(sp.Ge(g.xreplace(origin), 0, evaluate=False) for g in box.constraints))
        )

    def constants(self, bounds: RegimeBounds) -> Iterator[RegimeBounds]:
        field = self.field
        try:
            beta = self._supremum(field.monotonicity)
            bounds = replace(
                bounds, monotonicity=beta, beta=beta if self._implies_growth() else UNKNOWN, method=METHOD
            )
        except OutOfReach as reason:
            bounds = replace(bounds, method=f"no formula: {reason}")
        yield bounds
        others: dict[str, Callable[[], Any]] = {
            "drift_lipschitz": lambda: self._norm(replace(field, noise=()), drift_lipschitz),
            "lipschitz": lambda: self._norm(field, lipschitz),
        }
        if len(field.state) == 1:
            others["drift_beta"] = lambda: self._supremum(field.highest(2 * field.J[0][0]))
        if len(field.state) == 1 and field.domain.is_whole_space:
            others["growth"] = lambda: self._quantity(self._growth())
        for name, derive in others.items():
            with suppress(OutOfReach):
                yield (bounds := replace(bounds, **{name: derive()}))
        with suppress(OutOfReach):
            yield self._with_attainment(bounds)

    def _is_numeric(self, expressions: list[sp.Expr]) -> bool:
        is_fixed = all(expression.free_symbols <= set(self.field.state) for expression in expressions)
        return is_fixed and has_numeric_ends(self.field.domain)

    def _quantity(self, found: Formula | Supremum) -> Quantity:
        if isinstance(found, Supremum):
            value, condition = found.quantity(self.task.digits), self.separated.condition
        else:
            value = Quantity.of(self._with_known_signs(found.value), self.task.digits)
            condition = found.condition & self.separated.condition
        return value if self.domain.always(condition) else value.given(self.domain.simplified(condition))

    def _with_known_signs(self, value: sp.Expr) -> sp.Expr:
        """Rescalings leave forms such as √K/√(K/b²), which sympy shortens once it knows what is positive."""
        roots = [power for power in value.atoms(sp.Pow) if not power.exp.is_Integer]
        symbols = {symbol for part in (*roots, *value.atoms(sp.Abs)) for symbol in part.free_symbols}
        positive = {s: sp.Dummy(positive=True) for s in symbols if self.valid.always(s > 0, TIDYING)}
        return value.xreplace(positive).xreplace({dummy: symbol for symbol, dummy in positive.items()})

    def _supremum(self, problem: Problem) -> Quantity:
        if self._is_numeric(problem.entries):
            return self._quantity(supremum(problem, self.goal.share(0.4)))
        return self._quantity(self._formula(problem))

    def _norm(self, field: Field, search: Callable[[Field, Goal], Supremum]) -> Quantity:
        """sup |Jv| + |Sv|. Where no direction is known to serve both, the sum of their suprema."""
        entries = [entry for row in (*field.J, *field.S) for entry in row]
        if self._is_numeric(entries) and all(scale == 1 for scale in field.scales):
            return self._quantity(search(field, self.goal.share(0.4)))
        escapes = sp.Or(
            *(sp.Ne(c, 0) for entry in entries for c in self.formulas.runaways(self._on_whole_space(entry)))
        )
        if escapes is not sp.false and not self.valid.never(escapes, TIDYING):
            return self._quantity(Formula(sp.oo, escapes))
        varies = [
            any(entry.has(*field.state) for row in rows for entry in row) for rows in (field.J, field.S)
        ]
        if len(field.state) == 1 and all(varies):
            if len(field.S) > 1:
                raise OutOfReach("several noises depend on the state")
            return self._quantity(self._formula(Problem.of(*slope_sums(field.J[0][0], field.S[0][0]))))
        parts = [self._operator_norm(rows) for rows in (field.J, field.S) if rows]
        total = Formula(sp.Add(*(part.value for part in parts)), sp.And(*(part.condition for part in parts)))
        grams = (field.gram(drift=1, noise=0), field.gram(drift=0, noise=1))
        is_sharp = any(is_constant_multiple_of_identity(gram, field.state) for gram in grams)
        return self._quantity(total).marked(Mark.SHARP if is_sharp else Mark.UPPER)

    def _operator_norm(self, rows: tuple[tuple[sp.Expr, ...], ...]) -> Formula:
        size = len(self.field.state)
        if size == len(rows) == 1:
            slope = rows[0][0]
            return (
                self._formula(Problem.of(slope, -slope))
                if slope.has(*self.field.state)
                else Formula(sp.Abs(slope))
            )
        found = self._formula(Problem(((sp.S.Zero,) * size,) * size, rows, (sp.S.One,) * len(rows)))
        return Formula(
            sp.sqrt(sp.factor(found.value) if found.value.is_polynomial() else found.value), found.condition
        )

    def _growth(self) -> Formula:
        """lim sup h/x² on the line, from the limits of its terms."""
        (x,), (b,) = self.field.state, self.field.drift
        rescaling = self.separated.rescalings[x]
        h = 2 * (rescaling.scale * x + rescaling.shift) * b + sum(s * s for s in self.field.noise)
        terms = self.formulas.terms(h)[1]
        values, conditions = [], []
        for path in ({x: FAR}, {x: -FAR}):
            limits = {atom: limit(substitute(atom / x**2, path)) for atom in terms}
            if any(value is None for value in limits.values()):
                raise OutOfReach("a term has no limit")
            large = [atom for atom, value in limits.items() if value in (sp.oo, -sp.oo)]
            leaders = [
                atom
                for atom in large
                if all(other == atom or limit(substitute(other / atom, path)) == 0 for other in large)
            ]
            if leaders:
                conditions.append(sp.Lt(terms[leaders[0]] * sp.sign(limits[leaders[0]]), 0))
            elif large:
                raise OutOfReach("no term leads")
            else:
                values.append(
                    sp.factor(sum(terms[atom] * limits[atom] for atom in terms) / rescaling.scale**2)
                )
        if self.valid.never(sp.And(*conditions), TIDYING):
            raise OutOfReach("the leading term is not negative")
        return Formula(self.formulas.maximum(values) if values else -sp.oo, sp.And(*conditions))

    def _with_attainment(self, bounds: RegimeBounds) -> RegimeBounds:
        beta, growth = bounds.beta, bounds.growth
        if beta.upper is sp.oo:
            return bounds
        origin = {x: -rescaling.shift / rescaling.scale for x, rescaling in self.separated.rescalings.items()}
        if not any(origin.values()) and holds_origin(self.task.domain):
            at_origin = [
                sp.Add(*(key * value_at(f, origin) for key, f in by_coefficient(entry, set(origin)).items()))
                for entry in (*self.field.drift, *self.field.noise)
            ]
            size = len(origin)
            # Monotonicity between x and 0 then is the growth inequality, with c₀ = ‖σ(0)‖².
            if not any(at_origin[:size]) and not (self.field.S and any(at_origin[size:])):
                return replace(
                    bounds, beta_attained=True, c0=Quantity.of(1 + sum(s * s for s in at_origin[size:]))
                )
        if beta.exact is not None and growth.exact is not None:
            below = sp.true if growth.exact is -sp.oo else sp.Lt(growth.exact, beta.exact)
            if self.valid.always(below & growth.valid_when, given=beta.valid_when):
                return replace(bounds, beta_attained=True)
        return bounds

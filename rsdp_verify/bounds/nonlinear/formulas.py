"""The constants of a nonlinear regime as formulas in its free parameters."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

import sympy as sp

from rsdp_verify.bounds.nonlinear.additive_noise import additive_noise
from rsdp_verify.bounds.nonlinear.field import Field, State, Task
from rsdp_verify.bounds.nonlinear.lipschitz import drift_lipschitz, lipschitz, slope_sums
from rsdp_verify.bounds.nonlinear.regularity import failure, regularity
from rsdp_verify.bounds.result import RegimeBounds
from rsdp_verify.exact.asymptotics.expansion import limit
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.enclose.expressions import FAR, OutOfReach, substitute, with_common_exponentials
from rsdp_verify.exact.enclose.points import value_at
from rsdp_verify.exact.logic.domain import TIDYING, Domain
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.suprema.enclosure import Goal, Supremum
from rsdp_verify.exact.suprema.parametric.formulas import Formula, Formulas
from rsdp_verify.exact.suprema.parametric.separation import Separated, by_coefficient, separate
from rsdp_verify.exact.suprema.problem import Problem
from rsdp_verify.exact.suprema.search import supremum
from rsdp_verify.exact.text.printing import condition_text
from rsdp_verify.exact.verdict import Verdict
from rsdp_verify.model.regime import Regime

METHOD = "β = sup λmax(J + Jᵀ + ΣSᵀS): the exact ranges of its nonlinear terms"


def find_formulas(task: Task, bounds: RegimeBounds, budget: Budget) -> Iterator[RegimeBounds]:
    domain = Domain(task.assumptions, budget)
    bounds = replace(bounds, additive_noise=additive_noise(task.regime, task.state))
    try:
        separated = separate(task.regime.coefficients, task.state, domain)
    except OutOfReach as reason:
        regular = (
            Verdict.proved("no operation can fail") if _is_entire(task) else Verdict.undecided(str(reason))
        )
        yield replace(bounds, locally_lipschitz=regular, method=f"no formula: {reason}")
        return
    regular = _regularity(separated, task.state, domain, Goal(budget.share(0.3)))
    if regular.is_proved and not (_is_entire(task) or domain.always(separated.condition)):
        known = Verdict.undecided(f"it is known only where {condition_text(separated.condition)}")
        bounds = replace(bounds, locally_lipschitz=replace(known, sufficient=separated.condition))
    else:
        bounds = replace(bounds, locally_lipschitz=regular)
    if not regular.is_proved:
        yield replace(bounds, method=regular.reason)
        return
    yield from _Derivation(task, separated, domain, Goal(budget)).constants(bounds)


def _is_entire(task: Task) -> bool:
    """Whether the state only passes through operations that are locally Lipschitz on the whole line."""
    safe = (
        sp.Add,
        sp.Mul,
        sp.exp,
        sp.sin,
        sp.cos,
        sp.atan,
        sp.tanh,
        sp.sinh,
        sp.cosh,
        sp.Abs,
        sp.Max,
        sp.Min,
    )
    return all(
        node.is_Symbol or node.func in safe or (node.is_Pow and node.exp.is_Integer and node.exp > 0)
        for entry in task.regime.coefficients
        for node in sp.preorder_traversal(entry)
        if node.has(*task.state)
    )


def _regularity(separated: Separated, state: State, domain: Domain, goal: Goal) -> Verdict:
    """A combination of locally Lipschitz functions is one, and one part that fails spoils the sum."""
    for k, entry in enumerate(separated.expressions):
        parts = by_coefficient(entry, set(state))
        found = {key: regularity(Regime((f,), ()), state, goal) for key, f in parts.items() if f.free_symbols}
        failed = [(key, part) for key, part in found.items() if not part.verdict.is_proved]
        if (
            len(failed) == 1
            and (defect := failed[0][1].defect)
            and domain.always(sp.Ne(failed[0][0], 0) & separated.condition)
        ):
            point = {
                x: rescaling.scale * defect.point[x] + rescaling.shift
                for x, rescaling in separated.rescalings.items()
            }
            if not defect.is_approximate:
                return failure(
                    replace(defect, point=point), "the drift" if k < len(state) else "the noise", state
                )
        if failed:
            return Verdict.undecided(
                "the coefficients could not be shown locally Lipschitz for all parameter values"
            )
    return Verdict.proved("the coefficients are combinations of locally Lipschitz functions")


class _Derivation:
    def __init__(self, task: Task, separated: Separated, domain: Domain, goal: Goal) -> None:
        state, variables = task.state, set(task.state)
        entries = [
            sp.Add(
                *(key * with_common_exponentials(f) for key, f in by_coefficient(entry, variables).items())
            )
            for entry in separated.expressions
        ]
        scales = tuple(separated.rescalings[x].scale for x in state)
        self.field = Field(state, tuple(entries[: len(state)]), tuple(entries[len(state) :]), scales)
        self.task, self.separated, self.goal, self.domain = task, separated, goal, domain
        self.valid = Domain(domain.assumptions & separated.condition, goal.budget)
        self.formulas = Formulas(state, self.valid, goal)

    def constants(self, bounds: RegimeBounds) -> Iterator[RegimeBounds]:
        field = self.field
        try:
            beta = self._supremum(field.monotonicity)
            bounds = replace(bounds, monotonicity=beta, beta=beta, method=METHOD)
        except OutOfReach as reason:
            bounds = replace(bounds, method=f"no formula: {reason}")
        yield bounds
        with suppress(OutOfReach):
            yield (
                bounds := replace(
                    bounds, drift_lipschitz=self._norm(replace(field, noise=()), drift_lipschitz)
                )
            )
        with suppress(OutOfReach):
            yield (bounds := replace(bounds, lipschitz=self._norm(field, lipschitz)))
        if len(field.state) == 1:
            with suppress(OutOfReach):
                yield (bounds := replace(bounds, drift_beta=self._supremum(Problem.of(2 * field.J[0][0]))))
            with suppress(OutOfReach):
                bounds = replace(bounds, growth=self._quantity(self._growth()))
        yield self._with_attainment(bounds)

    def _is_numeric(self, expressions: list[sp.Expr]) -> bool:
        return all(expression.free_symbols <= set(self.field.state) for expression in expressions)

    def _quantity(self, found: Formula | Supremum) -> Quantity:
        if isinstance(found, Supremum):
            value, condition = found.quantity(self.task.digits), self.separated.condition
        else:
            value, condition = (
                Quantity.of(self._with_known_signs(found.value), self.task.digits),
                found.condition & self.separated.condition,
            )
        return (
            value
            if self.domain.always(condition)
            else replace(value, condition=self.domain.simplified(condition))
        )

    def _with_known_signs(self, value: sp.Expr) -> sp.Expr:
        """Rescalings leave forms such as √K/√(K/b²), which sympy shortens once it knows what is positive."""
        roots = [power for power in value.atoms(sp.Pow) if not power.exp.is_Integer]
        symbols = {symbol for part in (*roots, *value.atoms(sp.Abs)) for symbol in part.free_symbols}
        positive = {s: sp.Dummy(positive=True) for s in symbols if self.valid.always(s > 0, TIDYING)}
        return value.xreplace(positive).xreplace({dummy: symbol for symbol, dummy in positive.items()})

    def _supremum(self, problem: Problem) -> Quantity:
        if self._is_numeric(problem.entries):
            return self._quantity(supremum(problem, self.goal.share(0.4)))
        return self._quantity(self.formulas.supremum(problem))

    def _norm(self, field: Field, search: Callable[[Field, Goal], Supremum]) -> Quantity:
        """sup |Jv| + |Sv|. Where no direction is known to serve both, the sum of their suprema."""
        entries = [entry for row in (*field.J, *field.S) for entry in row]
        if self._is_numeric(entries) and all(scale == 1 for scale in field.scales):
            return self._quantity(search(field, self.goal.share(0.4)))
        escapes = sp.Or(*(sp.Ne(c, 0) for entry in entries for c in self.formulas.runaways(entry)))
        if escapes is not sp.false and not self.valid.never(escapes, TIDYING):
            return self._quantity(Formula(sp.oo, escapes))
        varies = [
            any(entry.has(*field.state) for row in rows for entry in row) for rows in (field.J, field.S)
        ]
        if len(field.state) == 1 and all(varies):
            if len(field.S) > 1:
                raise OutOfReach("several noises depend on the state")
            return self._quantity(self.formulas.supremum(slope_sums(field.J[0][0], field.S[0][0])))
        parts = [self._operator_norm(rows) for rows in (field.J, field.S) if rows]
        return self._quantity(
            Formula(sp.Add(*(part.value for part in parts)), sp.And(*(part.condition for part in parts)))
        )

    def _operator_norm(self, rows: tuple[tuple[sp.Expr, ...], ...]) -> Formula:
        size = len(self.field.state)
        if size == len(rows) == 1:
            slope = rows[0][0]
            return (
                self.formulas.supremum(Problem.of(slope, -slope))
                if slope.has(*self.field.state)
                else Formula(sp.Abs(slope))
            )
        found = self.formulas.supremum(Problem(((sp.S.Zero,) * size,) * size, rows, (sp.S.One,) * len(rows)))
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
        if not any(origin.values()):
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
            holds = below if growth.condition is None else below & growth.condition
            if self.valid.always(holds, given=sp.true if beta.condition is None else beta.condition):
                return replace(bounds, beta_attained=True)
        return bounds

"""The moments of a diffusion and of its scheme where their equations close, in the long run or at a time."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import sympy as sp

from rsdp_verify.analysis import analyse, budget_of
from rsdp_verify.bounds.affine import as_affine
from rsdp_verify.criteria.examination import verdict_and_necessary
from rsdp_verify.criteria.theorem import INVARIANT_MEASURE, STAYS_IN_DOMAIN
from rsdp_verify.errors import InputError
from rsdp_verify.exact.budget import Budget, OutOfTime
from rsdp_verify.exact.quantity import DEFAULT_DIGITS, Quantity
from rsdp_verify.exact.suprema.enclosure import Goal
from rsdp_verify.exact.text.printing import exact_text
from rsdp_verify.exact.workers.deadlines import run_until
from rsdp_verify.means.diffusion import difference, moment_limit
from rsdp_verify.means.result import quantity_cell, quantity_json
from rsdp_verify.means.scheme import require_solvable
from rsdp_verify.model.language.values import as_list, exact_number
from rsdp_verify.model.model import Model
from rsdp_verify.model.size import is_large
from rsdp_verify.schemes.closure.coefficients import Closure, Monomial, Polynomial, monomials
from rsdp_verify.schemes.closure.equations import Equations
from rsdp_verify.schemes.closure.stationary import MOST_UNKNOWNS, ClosedMoments
from rsdp_verify.schemes.euler import EULER
from rsdp_verify.schemes.moments import Number
from rsdp_verify.schemes.registry import scheme_of
from rsdp_verify.schemes.scheme import Scheme
from rsdp_verify.simulation import arguments
from rsdp_verify.simulation.display import Cell, Displayed, listing, words

DEFAULT_SECONDS = 600.0
_HIGHEST_ORDER = 100
_UNSTABLE = "is not mean-square stable, so these equations do not give its second moments"


@dataclass(frozen=True)
class Moments:
    """`higher` has the moments from the third order on, by the name of their monomial."""

    mean: tuple[Quantity, ...]
    covariance: tuple[tuple[Quantity, ...], ...]
    second_moment: Quantity
    higher: dict[str, Quantity] = field(default_factory=dict)

    def to_json(self) -> dict[str, Any]:
        return {
            "mean": [entry.to_json() for entry in self.mean],
            "covariance": [[entry.to_json() for entry in row] for row in self.covariance],
            "second_moment": self.second_moment.to_json(),
            "higher": {name: entry.to_json() for name, entry in self.higher.items()},
        }


@dataclass(frozen=True)
class _Found:
    """Every finite moment by its monomial, the least order that is proved infinite, and sentences."""

    summary: Moments | None = None
    finite: dict[str, Quantity] = field(default_factory=dict)
    infinite_from: int | None = None
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, repr=False)
class StationaryMoments(Displayed):
    """Enclosures, exact where rational. Without second moments an entry is None, and `notes` say why.

    `finite` and `infinite_from` then still tell which moments there are.
    """

    delta: Quantity | None
    diffusion: Moments | None
    scheme: Moments | None
    _notes: tuple[str, ...]
    _label: str = EULER.label
    _found: dict[str, _Found] = field(default_factory=dict)
    time: Quantity | None = None

    @property
    def bias(self) -> Moments | None:
        """The scheme's moments minus the diffusion's."""
        own, true = self.scheme, self.diffusion
        if own is None or true is None:
            return None
        return Moments(
            tuple(map(difference, own.mean, true.mean)),
            tuple(
                tuple(map(difference, *rows)) for rows in zip(own.covariance, true.covariance, strict=True)
            ),
            difference(own.second_moment, true.second_moment),
            {name: difference(q, true.higher[name]) for name, q in own.higher.items() if name in true.higher},
        )

    @property
    def finite(self) -> dict[str, dict[str, Quantity]]:
        """For "diffusion" and "scheme": each moment that is proved finite, by the name of its monomial."""
        return {name: found.finite for name, found in self._found.items()}

    @property
    def infinite_from(self) -> dict[str, int | None]:
        """For "diffusion" and "scheme": the least order k asked for at which E|x|^k is proved infinite."""
        return {name: found.infinite_from for name, found in self._found.items()}

    @property
    def notes(self) -> tuple[str, ...]:
        return self._notes

    def to_json(self) -> dict[str, Any]:
        parts = {name: getattr(self, name) for name in ("delta", "diffusion", "scheme", "bias", "time")}
        finite = {
            name: {k: quantity_json(q) for k, q in table.items()} for name, table in self.finite.items()
        }
        documents = {name: None if part is None else part.to_json() for name, part in parts.items()}
        return self._json("infinite_from") | documents | {"finite": finite}

    def _heading(self) -> str:
        scheme = "" if self.delta is None else f" and of {self._label} with δ = {self.delta.text()}"
        kind = "Stationary moments" if self.time is None else f"Moments at the time {self.time.text()}"
        return f"{kind} of the diffusion{scheme}"

    def _tables(self) -> list[list[list[Cell]]]:
        rows = []
        for name in ("diffusion",) if self.delta is None else ("diffusion", "scheme", "bias"):
            lines = list(self._lines(name)) or [(words("none"), words(""))]
            rows += [[words("" if k else name), *line] for k, line in enumerate(lines)]
        return [rows]

    def _lines(self, name: str) -> Iterator[tuple[Cell, Cell]]:
        moments: Moments | None = getattr(self, name)
        if moments is not None:
            yield words("second moment"), quantity_cell(moments.second_moment)
            yield words("mean"), listing(list(map(quantity_cell, moments.mean)))
            for k, row in enumerate(moments.covariance):
                yield words("" if k else "covariance"), listing(list(map(quantity_cell, row)))
        others = moments.higher if moments else self.finite.get(name, {})
        for monomial, quantity in others.items():
            escaped = monomial.replace("_", r"\_").replace("^", r"\textasciicircum ")
            yield Cell(f"mean of {monomial}", words(f"mean of {escaped}").latex), quantity_cell(quantity)
        if order := self.infinite_from.get(name):
            yield words(f"from order {order} on"), words("infinite")


def stationary_moments(
    model: Model,
    delta: object = None,
    *,
    scheme: Scheme | str = "euler",
    theta: object = None,
    radius: object = None,
    order: int = 2,
    time: object = None,
    x0: object = None,
    regime: int = 1,
    timeout: float = DEFAULT_SECONDS,
) -> StationaryMoments:
    """Encloses the moments of a model whose drift is affine and whose σσᵀ is quadratic, without sampling.

    Args:
        model: A model of that kind, with a finite chain and a value for each parameter.
        delta: A step size at which to give the scheme's moments too.
        scheme: The scheme's name. Its moments close only if its step is linear in the state.
        theta: The implicit share of the drift, for the scheme `theta`.
        radius: The radius of the ball, for the scheme `projected`.
        order: The highest order, at least 2.
        time: Asks for the moments at this time, and not in the long run.
        x0: With `time`, the starting point; all ones by default.
        regime: With `time`, the starting regime.
        timeout: The seconds that it may take.

    Returns:
        The moments of the `diffusion` and of the `scheme`, and the `bias` between them.

    Examples:
        >>> rv.stationary_moments(rv.load("ou")).diffusion.second_moment.exact
        7/6
    """
    model, budget = arguments.numeric_model(model), budget_of(timeout)
    task = _Task(
        model,
        arguments.whole_number(order, "order", least=2, most=_HIGHEST_ORDER),
        None if delta is None else arguments.exact_step(delta),
        scheme_of(scheme, theta=theta, radius=radius),
        None if time is None else arguments.exact_step(time, "time"),
        _start(model, x0),
        arguments.starting_regime(model, regime),
    )
    if time is None and (x0 is not None or task.regime != 1):
        raise InputError("x0", "the stationary moments do not depend on the start", "Give a time too.")
    try:
        return run_until(task.answer, budget, budget=budget.with_grace(), apart=is_large(model) or order > 8)
    except OutOfTime as late:
        raise late.as_error("the moments were found") from None


def _start(model: Model, x0: object) -> list[sp.Expr]:
    rough = arguments.point(model, x0, "x0").tolist()
    entries = rough if x0 is None else as_list(x0) or [x0]
    return [exact_number((as_list(entry) or [entry])[0], "x0") for entry in entries]


@dataclass(frozen=True)
class _Task:
    model: Model
    order: int
    delta: sp.Expr | None
    scheme: Scheme
    time: sp.Expr | None
    start: list[sp.Expr]
    regime: int

    def answer(self, budget: Budget) -> StationaryMoments:
        closure = self._closure(budget)
        found = {"diffusion": self._obstacle(budget) or self._found(ClosedMoments(closure), budget)}
        if self.delta is not None and not self.model.domain.is_whole_space:
            found["scheme"] = _Found(notes=("is not linear once it is kept inside the domain; use mean",))
        elif self.delta is not None and not self._is_defined(budget):
            found["scheme"] = _Found(
                notes=("may reach points at which the noise is not shown to be defined",)
            )
        elif self.delta is not None:
            found["scheme"] = self._found(ClosedMoments(closure, self.delta, self.scheme), budget)
        delta, time = (None if value is None else Quantity.of(value) for value in (self.delta, self.time))
        notes = tuple(f"The {name} {note}." for name, part in found.items() for note in part.notes)
        summaries = (found.get(name, _Found()).summary for name in ("diffusion", "scheme"))
        return StationaryMoments(
            delta, next(summaries), next(summaries), notes, self.scheme.label, found, time
        )

    def _closure(self, budget: Budget) -> Closure:
        model, remedy = self.model, "Enclose a moment with mean, or estimate it with simulate."
        if (closure := Closure.of(model.regimes, model.chain, model.domain)) is None:
            cause = "the moment equations close only for affine drifts, a quadratic σσᵀ and a finite chain"
            raise InputError("model", cause, remedy)
        orders = [self.order] if self.time is None else range(1, self.order + 1)
        if (count := sum(map(closure.unknowns, orders))) > MOST_UNKNOWNS:
            cause = f"its {count:,} moments by regime are over the limit of {MOST_UNKNOWNS:,}"
            raise InputError("model", cause, "Estimate them with simulate.")
        if self.delta is not None and not self.scheme.is_linear:
            cause = f"a step of {self.scheme.title} is not linear in the state, so its moments do not close"
            raise InputError("scheme", cause, remedy)
        if self.delta is not None:
            require_solvable(model, self.scheme, self.delta, budget)
            if self.time is not None and not (self.time / self.delta).is_Integer:
                raise InputError("time", "it is not a whole number of steps", "Give a multiple of the step.")
        return closure

    def _is_defined(self, budget: Budget) -> bool:
        from rsdp_verify.bounds.nonlinear.local_lipschitz import LipschitzProver
        from rsdp_verify.bounds.nonlinear.regularity import is_defined

        prover = LipschitzProver(self.model.domain, sp.true, Goal(Budget.of(min(budget.remaining, 10))))
        return all(as_affine(r, self.model.state) or is_defined(r, prover) for r in self.model.regimes)

    def _obstacle(self, budget: Budget) -> _Found | None:
        """On the whole space, stable moments of an affine model show that it has an invariant measure."""
        model, name = self.model, INVARIANT_MEASURE if self.time is None else STAYS_IN_DOMAIN
        if model.domain.is_whole_space and all(as_affine(regime, model.state) for regime in model.regimes):
            return None
        verdict, _ = verdict_and_necessary(
            model, name, None, None, DEFAULT_DIGITS, Budget.of(min(budget.remaining, 20))
        )
        note = f"has no moments given, as {name} is {verdict.status}: {verdict.reason}"
        return None if verdict.is_proved else _Found(notes=(note,))

    def _found(self, moments: ClosedMoments, budget: Budget) -> _Found:
        if self.time is not None:
            return self._at_time(moments, self.time)
        orders = range(self.order, 0, -1)
        order = next((k for k in orders if moments.finite_when(k) is sp.true), 0)
        if order < self.order and self._has_odd_order(moments, order + 1, budget):
            order += 1
        found = self._tabled(order, (order and moments.solved(lambda e: self._numbers(order, e))) or [])
        if order == self.order:
            return found
        heavy = moments.infinite_from(self.order)
        notes = [] if order > 1 else [_UNSTABLE]
        if heavy is not None:
            notes.append(f"has E|x|^{heavy} = ∞ under any invariant measure")
        elif order > 1:
            notes.append(f"is not shown to have moments of order {order + 1}")
        return replace(found, infinite_from=heavy, notes=tuple(notes))

    def _has_odd_order(self, moments: ClosedMoments, order: int, budget: Budget) -> bool:
        """No polynomial tests an odd order, unless of a diffusion on a line. The moment limit may."""
        if order % 2 == 0 or is_large(self.model) or (moments.delta is None and self.model.dimension == 1):
            return False
        budget = Budget.of(min(budget.remaining, 10))
        if moments.delta is None:
            return bool(order < moment_limit(self.model, budget)[0])
        found = analyse(
            self.model, delta=moments.delta, scheme=self.scheme, criteria=["pathwise"], timeout=budget.timeout
        )
        return found.step_moment_limit is not None and found.step_moment_limit.compare(order) == 1

    def _polynomials(self, order: int) -> list[Polynomial]:
        """The monomials, and then |x|²."""
        alone = [{alpha: sp.S.One} for alpha in self._monomials(order)]
        square: Polynomial = {(k, k): sp.S.One for k in range(self.model.dimension)}
        return [*alone, square] if order > 1 else alone

    def _monomials(self, order: int) -> list[Monomial]:
        return [alpha for k in range(1, order + 1) for alpha in monomials(self.model.dimension, k)]

    def _numbers(self, order: int, equations: Equations) -> list[Number]:
        return self._with_covariances(order, list(map(equations.mean, self._polynomials(order))))

    def _with_covariances(self, order: int, means: list[Number]) -> list[Number]:
        known = dict(zip(self._monomials(order), means, strict=False))
        pairs = monomials(self.model.dimension, 2) if order > 1 else []
        return [*means, *(known[j, k] - known[j,] * known[k,] for j, k in pairs)]

    def _at_time(self, moments: ClosedMoments, time: sp.Expr) -> _Found:
        polynomials, regime = self._polynomials(self.order), self.regime - 1
        found = moments.at_time(
            polynomials, time, self.start, regime, lambda means: self._with_covariances(self.order, means)
        )
        return self._tabled(self.order, found)

    def _tabled(self, order: int, found: Sequence[Quantity]) -> _Found:
        state, keys, axes = self.model.state, self._monomials(order), range(self.model.dimension)
        names = [exact_text(sp.Mul(*(state[k] for k in alpha))) for alpha in keys]
        finite = dict(zip(names, found, strict=False))
        if order < 2 or not found:
            return _Found(finite=finite)
        pairs = dict(zip(monomials(len(state), 2), found[len(keys) + 1 :], strict=True))
        covariance = tuple(tuple(pairs[min(j, k), max(j, k)] for k in axes) for j in axes)
        higher = {name: finite[name] for name, alpha in zip(names, keys, strict=True) if len(alpha) > 2}
        return _Found(Moments(tuple(found[: len(state)]), covariance, found[len(keys)], higher), finite)

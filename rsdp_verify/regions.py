"""The parameter values at which a criterion applies."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import sympy as sp

from rsdp_verify.analysis import budget_of, exponent_of, require_criterion, require_model
from rsdp_verify.criteria.free import verdict_and_necessary
from rsdp_verify.errors import InputError
from rsdp_verify.exact.budget import DEFAULT_SECONDS, Budget
from rsdp_verify.exact.logic.boxes import Box, pave
from rsdp_verify.exact.logic.domain import Domain
from rsdp_verify.exact.logic.line import is_algebraic, solve_line
from rsdp_verify.exact.logic.points import holds_at
from rsdp_verify.exact.quantity import DEFAULT_DIGITS, Quantity
from rsdp_verify.exact.text.printing import condition_text
from rsdp_verify.exact.verdict import Status, Verdict
from rsdp_verify.exact.workers.isolation import stream_isolated
from rsdp_verify.model.language.values import exact_number
from rsdp_verify.model.messages import listed
from rsdp_verify.model.model import Model


@dataclass(frozen=True, kw_only=True, repr=False)
class Extent:
    """The criterion is proved wherever `condition` holds, and if `complete`, refuted everywhere else.

    `condition` includes the model's assumptions. If it is not complete, `boxes` cover the whole range.
    """

    model: Model
    criterion: str
    symbols: tuple[sp.Symbol, ...]
    assumptions: sp.Basic
    condition: sp.Basic
    complete: bool
    boxes: tuple[Box, ...] = ()
    reason: str = ""

    def status_at(self, values: Mapping[str, object] | Mapping[sp.Symbol, object]) -> Status:
        """The criterion's status at these parameter values."""
        given = {str(name): exact_number(value, str(name)) for name, value in values.items()}
        if set(given) != {symbol.name for symbol in self.symbols}:
            raise InputError(
                "values", f"the free parameters are {listed(self.symbols)}", "Give each one a value."
            )
        point = {symbol: given[symbol.name] for symbol in self.symbols}
        # sympy drops from a condition what the user's symbols declare, so the model itself is asked.
        own = {symbol: given[symbol.name] for symbol in self.model.free_symbols}
        declared = all(point[symbol].is_positive for symbol in self.symbols if symbol.is_positive)
        if not (declared and holds_at(self.model.assumptions, own) and holds_at(self.assumptions, point)):
            needed = condition_text(
                self.model.assumptions if self.assumptions is sp.true else self.assumptions
            )
            raise InputError("values", "they are not admissible", f"Give values with {needed}.")
        inside = holds_at(self.condition, point)
        if inside:
            return Status.PROVED
        refuted = (box for box in self.boxes if box.status is Status.REFUTED)
        is_out = (self.complete and inside is False) or any(holds_at(box.condition, point) for box in refuted)
        return Status.REFUTED if is_out else Status.UNDECIDED


def find_extent(
    model: Model, criterion: str, *, p: object = None, timeout: float = DEFAULT_SECONDS
) -> Extent:
    """Conditions are over the model's canonical symbols."""
    require_model(model)
    budget, exponent = budget_of(timeout), exponent_of(p, model)
    symbols = tuple(
        sorted({*model.free_symbols, *(() if exponent is None else exponent.free_symbols)}, key=str)
    )
    if not symbols:
        known = f"; the model has {listed(model.parameters)}" if model.parameters else ""
        raise InputError(
            "region", f"no parameter is free{known}", "Add --free NAME, or use model.free('NAME')."
        )
    extent = Extent(
        model=model,
        criterion=require_criterion(criterion),
        symbols=symbols,
        assumptions=sp.And(model.assumptions, *(p > 0 for p in symbols if p not in model.free_symbols)),
        condition=sp.false,
        complete=False,
        reason="time ran out",
    )
    extent = replace(extent, boxes=(Box(dict.fromkeys(symbols, (-sp.oo, sp.oo)), Status.UNDECIDED),))
    *_, extent = extent, *stream_isolated(_extents, extent, exponent, budget.share(0.9), budget=budget)
    return extent


def _extents(extent: Extent, p: sp.Expr | None, budget: Budget) -> Iterator[Extent]:
    verdict, necessary = _verdict_and_necessary(extent.model, extent.criterion, p, budget.share(0.75))
    sufficient = verdict.sufficient if verdict.holds_when is None else verdict.holds_when
    inside = extent.assumptions & (sp.false if sufficient is None else sufficient)
    is_exact = verdict.holds_when is not None
    extent = replace(extent, condition=inside, reason=verdict.reason)
    if is_exact and is_algebraic(inside):
        extent = replace(
            extent, complete=True, boxes=(), reason="" if inside is not sp.false else verdict.reason
        )
    elif is_exact:
        extent = replace(extent, reason="the condition is not algebraic, so its boundary is only bracketed")
    yield extent
    if len(extent.symbols) == 1 and (solved := solve_line(inside, *extent.symbols)) is not None:
        yield (extent := replace(extent, condition=solved))
    if not extent.complete:
        domain = Domain(extent.assumptions, budget)
        ranges = {x: _range(x, extent.assumptions) for x in extent.symbols}
        boxes = pave(
            sp.false if sufficient is None else sufficient, necessary, ranges, domain, budget.share(0.5)
        )
        yield replace(extent, boxes=tuple(boxes))


def _verdict_and_necessary(
    model: Model, name: str, p: sp.Expr | None, budget: Budget
) -> tuple[Verdict, sp.Basic]:
    """The criterion's verdict, and a condition without which it is refuted."""
    if model.is_countable:
        from rsdp_verify.criteria import countable

        return countable.verdict_and_necessary(model, name, DEFAULT_DIGITS, budget)
    return verdict_and_necessary(model, name, p, DEFAULT_DIGITS, budget)


def _range(x: sp.Symbol, assumptions: sp.Basic) -> tuple[sp.Number, sp.Number]:
    """Rational ends outside the bounds that the assumptions put on x alone."""
    own = sp.And(*(part for part in sp.And.make_args(assumptions) if part.free_symbols == {x}))
    low, high, solved = -sp.oo, sp.oo, solve_line(own, x)
    for bound in () if solved is None else sp.And.make_args(solved):
        if hasattr(bound, "gts") and bound.gts == x:
            low = Quantity.of(bound.lts, 6).lower
        elif hasattr(bound, "gts"):
            high = Quantity.of(bound.gts, 6).upper
    return low, high

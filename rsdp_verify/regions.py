"""The parameter values at which a criterion applies, or a conclusion holds."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, replace
from importlib import import_module

import sympy as sp

from rsdp_verify.analysis import budget_of, exponent_of, require_model, require_question
from rsdp_verify.criteria.examination import verdict_and_necessary
from rsdp_verify.criteria.registry import module_of, registered, theorems
from rsdp_verify.criteria.theorem import CONCLUSIONS, family
from rsdp_verify.criteria.well_posed import well_posed
from rsdp_verify.errors import InputError
from rsdp_verify.exact.budget import DEFAULT_SECONDS, OUT_OF_TIME, Budget
from rsdp_verify.exact.evaluation import holds_at
from rsdp_verify.exact.logic.boxes import Box, pave
from rsdp_verify.exact.logic.domain import Domain
from rsdp_verify.exact.logic.line import is_algebraic, solve_line
from rsdp_verify.exact.quantity import DEFAULT_DIGITS, Quantity
from rsdp_verify.exact.text.printing import condition_text
from rsdp_verify.exact.verdict import Status
from rsdp_verify.exact.workers.isolation import stream_isolated
from rsdp_verify.model.language.values import exact_number
from rsdp_verify.model.messages import listed
from rsdp_verify.model.model import Model
from rsdp_verify.schemes.scheme import Scheme


@dataclass(frozen=True, kw_only=True, repr=False)
class Extent:
    """`criterion` names a criterion or a conclusion. A conclusion is about `scheme`, or else the diffusion.

    It is proved wherever `condition` holds, and refuted wherever `refuted` does: everywhere else, if the
    answer is `complete`. Both include the model's assumptions. If it is not complete, `boxes` cover them.
    For a conclusion, `assumptions` also leaves out the values that give no model.
    """

    model: Model
    criterion: str
    symbols: tuple[sp.Symbol, ...]
    assumptions: sp.Basic
    condition: sp.Basic
    complete: bool
    boxes: tuple[Box, ...] = ()
    reason: str = ""
    scheme: Scheme | None = None
    refuted: sp.Basic = sp.false

    @property
    def is_conclusion(self) -> bool:
        return family(self.criterion) in CONCLUSIONS

    def status_at(self, values: Mapping[str, object] | Mapping[sp.Symbol, object]) -> Status:
        """The status at these parameter values."""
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
        refuted = [self.refuted, *(box.condition for box in self.boxes if box.status is Status.REFUTED)]
        is_out = (self.complete and inside is False) or any(holds_at(part, point) for part in refuted)
        return Status.REFUTED if is_out else Status.UNDECIDED


def find_extent(
    model: Model,
    criterion: str,
    *,
    p: object = None,
    scheme: Scheme | None = None,
    timeout: float = DEFAULT_SECONDS,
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
        criterion=require_question(criterion, model),
        scheme=scheme,
        symbols=symbols,
        assumptions=sp.And(model.assumptions, *(p > 0 for p in symbols if p not in model.free_symbols)),
        condition=sp.false,
        complete=False,
        reason=OUT_OF_TIME,
    )
    extent = replace(extent, boxes=(Box(dict.fromkeys(symbols, (-sp.oo, sp.oo)), Status.UNDECIDED),))
    modules = {name: module_of(name).__name__ for name in theorems()}
    *_, extent = (
        extent,
        *stream_isolated(_extents, extent, exponent, modules, budget, budget=budget.with_grace()),
    )
    return extent


def _extents(extent: Extent, p: sp.Expr | None, modules: dict[str, str], budget: Budget) -> Iterator[Extent]:
    with ExitStack() as stack:
        # This process has not seen the theorems that were registered from outside the package.
        for name in modules.keys() - theorems().keys():
            stack.enter_context(registered(import_module(modules[name])))
        question = (extent.model, extent.criterion, p, extent.scheme, DEFAULT_DIGITS, budget.share(0.85))
        verdict, necessary = verdict_and_necessary(*question)
    inside = extent.assumptions & verdict.proved_when
    if extent.is_conclusion:
        # Where there is no model a criterion fails, but a conclusion may be true, as for an absorbing regime.
        is_model = well_posed(extent.model, Domain(extent.assumptions, budget))
        extent = replace(extent, assumptions=extent.assumptions & is_model.possible_when)
    outside = extent.assumptions & ~necessary
    extent = replace(extent, condition=inside, refuted=outside, reason=verdict.reason)
    if verdict.holds_when is not None and is_algebraic(inside):
        extent = replace(extent, complete=True, boxes=(), reason=verdict.reason if inside is sp.false else "")
    elif verdict.holds_when is not None:
        extent = replace(extent, reason="the condition is not algebraic, so its boundary is only bracketed")
    yield extent
    for key, condition in (("condition", inside), ("refuted", outside)) if len(extent.symbols) == 1 else ():
        if (solved := solve_line(condition, *extent.symbols)) is not None:
            yield (extent := replace(extent, **{key: solved}))
    if not extent.complete:
        domain = Domain(extent.assumptions, budget)
        ranges = {x: _range(x, extent.assumptions) for x in extent.symbols}
        yield replace(
            extent, boxes=tuple(pave(verdict.proved_when, necessary, ranges, domain, budget.share(0.5)))
        )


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

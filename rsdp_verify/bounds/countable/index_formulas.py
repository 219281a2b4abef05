"""The constants of nonlinear regimes as formulas in the index, whose parts are taken as free parameters."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field, replace

import sympy as sp

from rsdp_verify.bounds.countable.runs import RunBounds, constant_slopes, range_of
from rsdp_verify.bounds.result import RegimeBounds
from rsdp_verify.errors import InputError
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.sequences.failures import Undecided
from rsdp_verify.exact.sequences.runs import Run
from rsdp_verify.exact.sequences.sequence import Sequence
from rsdp_verify.exact.suprema.enclosure import Contradiction
from rsdp_verify.model.language.building import substitute
from rsdp_verify.model.model import Model
from rsdp_verify.model.regime import Regime


@dataclass
class Parts:
    """A symbol for each expression in the index alone, and the range that it keeps to on its run."""

    index: sp.Symbol
    digits: int
    symbols: dict[tuple[Run, sp.Expr], sp.Symbol] = field(default_factory=dict)
    ranges: list[sp.Basic] = field(default_factory=list)

    def with_symbols(self, regime: Regime, run: Run) -> Regime:
        return regime.mapped(lambda entry, _: self.named(entry, run))

    def named(self, node: sp.Basic, run: Run) -> sp.Basic:
        if not node.has(self.index):
            return node
        if isinstance(node, sp.Expr) and node.free_symbols == {self.index}:
            return self._symbol(node, run)
        if node.is_Add or node.is_Mul:
            own = [part for part in node.args if part.free_symbols <= {self.index}]
            others = (self.named(part, run) for part in node.args if part not in own)
            return node.func(self.named(node.func(*own), run), *others)
        return node.func(*(self.named(part, run) for part in node.args))

    def _symbol(self, expr: sp.Expr, run: Run) -> sp.Symbol:
        if (run, expr) not in self.symbols:
            symbol = self.symbols[run, expr] = sp.Symbol(f"⟨{len(self.symbols) + 1}⟩", real=True)
            values = Sequence(self.index, ((run, expr),))
            low, high = range_of(values, self.digits)
            for end, strict, weak in ((low, sp.Gt, sp.Ge), (high, sp.Lt, sp.Le)):
                if end.is_finite:
                    self.ranges.append((weak if _may_equal(values, end) else strict)(symbol, end))
        return self.symbols[run, expr]

    def restored(self, value: Quantity) -> Quantity:
        if value.exact is None:
            return value
        exact = value.exact.xreplace({symbol: expr for (_, expr), symbol in self.symbols.items()})
        return replace(value, exact=exact)


def _may_equal(values: Sequence, end: sp.Expr) -> bool:
    with suppress(Undecided):
        return bool((values - end).signs().where(0))
    return True


def formula_bounds(
    pieces: list[tuple[Run, Regime]], model: Model, index: sp.Symbol, digits: int, budget: Budget
) -> dict[Run, RunBounds]:
    """For those of the pieces that get all their constants this way."""
    if not pieces:
        return {}
    from rsdp_verify.bounds.nonlinear.schedule import nonlinear_bounds

    parts = Parts(index, digits)
    named = [parts.with_symbols(regime, run) for run, regime in pieces]
    assumptions = sp.And(model.assumptions, *parts.ranges)
    found = nonlinear_bounds(
        named, model.state, digits=digits, budget=budget, assumptions=assumptions, domain=model.domain
    )
    for fault in filter(None, (bounds.fault for bounds in found)):
        raise Contradiction(fault)
    by_run = (
        _if_complete(run, regime, bounds.mapped(parts.restored), model, digits)
        for (run, regime), bounds in zip(pieces, found, strict=True)
    )
    return {part.run: part for part in by_run if part is not None}


def _if_complete(
    run: Run, regime: Regime, bounds: RegimeBounds, model: Model, digits: int
) -> RunBounds | None:
    constants = (bounds.beta, bounds.drift_lipschitz, bounds.lipschitz)
    is_known = all(q.condition is None and (q.exact is not None or q.is_bounded) for q in constants)
    if not (bounds.locally_lipschitz.is_proved and is_known) or bounds.beta.upper is sp.oo:
        return None
    part = RunBounds.of(run, regime, bounds, digits)
    if part.lipschitz[1] is not sp.oo:
        return replace(part, noise_slope=part.lipschitz[1])
    # Without L, nothing bounds how c₀ grows with the index, unless the curved noise vanishes at 0.
    origin = dict.fromkeys(model.state, sp.S.Zero)
    curved = (e for row in regime.diffusion for e in row if constant_slopes(e, model.state) is None)
    with suppress(InputError):
        return part if all(substitute(entry, origin, "the state 0") == 0 for entry in curved) else None
    return None

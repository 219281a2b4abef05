"""The stationary law in closed form, for a chain that far out only steps up, and either down or by resets."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp

from rsdp_verify.chains.countable.rates import DOWN, UP, Rates
from rsdp_verify.exact.sequences.failures import Undecided
from rsdp_verify.exact.sequences.runs import Run
from rsdp_verify.exact.sequences.sequence import Sequence
from rsdp_verify.exact.sequences.sums import MOST_ADDED_TERMS, total

MOST_SOLVED_REGIMES = 16


@dataclass(frozen=True)
class ProductForm:
    """Any stationary law has μ_{i+1} = ratio_i · μ_i for i ≥ start."""

    start: int
    ratio: Sequence


def product_form(rates: Rates) -> ProductForm | None:
    """For an irreducible chain. `start` is beyond every move that would spoil the recursion."""
    resets = [move for move in rates.lasting if move.is_reset]
    kept = {UP, *resets} if resets else {UP, DOWN}
    if not kept.issuperset(rates.lasting):
        return None
    ends = [
        max(run.last or 0, move.from_(run.last or 0))
        for move in set(rates.of) - kept
        for run in rates.supports[move].where(1)
    ]
    start = max([rates.last_target, *ends])
    # With resets, the flow into i + 1 balances all that leaves it; otherwise, that which steps back down.
    leaving = rates.total if resets else rates[DOWN]
    return ProductForm(start, rates[UP].on([Run(start)]) / leaving.shifted(1))


@dataclass(frozen=True)
class GeometricLaw:
    """μ_i = weights_i / mass, where the weights are geometric on each residue class far out."""

    weights: Sequence
    mass: sp.Expr
    factor: sp.Expr
    """The weights' ratio over one period. The formulas hold if it is below 1."""

    def mean(self, f: Sequence) -> sp.Expr:
        """Σ μ_i f_i, or `Undecided`. The sum must be known to converge absolutely."""
        value, ratios = total(self.weights * f)
        if any(r.is_number and not abs(r) < 1 for r in ratios):
            raise Undecided("the terms of the sum do not fall geometrically")
        value = sp.expand(value / self.mass, power_base=False, log=False)
        if not self.factor.free_symbols:
            return value
        terms = sp.collect(value, list(sp.ordered(value.atoms(sp.log, sp.polylog))), evaluate=False)
        return sp.Add(*(sp.factor(coefficient) * function for function, coefficient in terms.items()))

    def mass_at(self, k: int) -> sp.Expr:
        return sp.factor(self.weights.at(k) / self.mass)

    def formula(self) -> sp.Expr:
        return self.weights.map(lambda weight: sp.powsimp(sp.factor(1 / self.mass) * weight)).formula()


def geometric_law(rates: Rates) -> GeometricLaw | None:
    form = product_form(rates)
    if form is None or form.start > MOST_SOLVED_REGIMES:
        return None
    i, ratio = rates.index, form.ratio.map(sp.cancel)
    settled, period = max(ratio.settled, form.start), ratio.period
    if settled > MOST_ADDED_TERMS or any(r.has(i) for _, r in ratio.tails):
        return None
    weights = {form.start: sp.S.One}
    for k in range(form.start, settled + period):
        weights[k + 1] = weights[k] * ratio.at(k)
    factor = sp.cancel(weights[settled + period] / weights[settled])
    tail = [(Run(k, k), weights[k]) for k in range(form.start, settled)]
    tail += [
        (Run(k, None, period), weights[k] * factor ** ((i - k) / period))
        for k in range(settled, settled + period)
    ]
    try:
        head = _first_weights(rates, form.start, Sequence.from_pieces(i, tail))
        law = Sequence.from_pieces(i, [*((Run(k, k), w) for k, w in enumerate(head, start=1)), *tail])
        return GeometricLaw(law, sp.cancel(total(law)[0]), factor)
    except Undecided:
        return None


def _first_weights(rates: Rates, start: int, tail: Sequence) -> list[sp.Expr]:
    """Solves the balance equations of the regimes below `start`, given the weights from `start` on."""
    size = start - 1
    flows, inflow = sp.zeros(size, size), sp.zeros(size, 1)
    for move, rate in rates.of.items():
        for k in range(1, start):
            flows[k - 1, k - 1] += rate.at(k)
            if 1 <= move.from_(k) < start:
                flows[move.from_(k) - 1, k - 1] -= rate.at(k)
        if move.is_reset and move.length < start:
            inflow[move.length - 1] += total(tail * rate)[0]
        elif not move.is_reset:
            for k in range(max(start, 1 - move.length), start - move.length):
                inflow[move.from_(k) - 1] += tail.at(k) * rate.at(k)
    return [sp.cancel(weight) for weight in flows.LUsolve(inflow)] if size else []

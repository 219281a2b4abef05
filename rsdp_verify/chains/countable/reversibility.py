"""Detailed balance, in every regime."""

from __future__ import annotations

from rsdp_verify.chains.countable.rates import DOWN, UP, Move, Rates
from rsdp_verify.exact.verdict import Verdict


def detailed_balance(rates: Rates) -> Verdict:
    """Kolmogorov's criterion, for an irreducible chain."""
    if rates.is_birth_death:
        return Verdict.proved("it is a birth–death chain")
    for move in (move for move in rates.lasting if move.is_reset):
        far = next(run for run in rates.supports[move].where(1) if run.last is None)
        return _one_way(far.between(rates.last_target + rates.reach + 1)[0].first, move.length)
    if any(move.is_reset for move in rates.of):
        return Verdict.undecided("it is not tested for finitely many resets")
    for move in rates.of:
        back = rates[Move(-move.length)].shifted(move.length)
        for run, rate in back.on(rates.supports[move].where(1)).pieces:
            if rate == 0:
                return _one_way(run.first, move.from_(run.first))
    if UP not in rates.of or rates.supports[UP].where(0):
        return Verdict.undecided("it is tested only if neighbouring regimes are joined")
    ratio = rates[UP] / rates[DOWN].shifted(1)
    for length in sorted(move.length for move in rates.of if move.length > 1):
        around = rates[Move(-length)].shifted(length)
        for k in range(length):
            around = around * ratio.shifted(k)
        for run in (around - rates[Move(length)]).signs().where(-1, 1):
            cycle = f"{run.first} → … → {run.first + length} → {run.first}"
            return Verdict.refuted(
                f"the cycle {cycle} and its reverse have different products of rates", {"i": run.first}
            )
    return Verdict.proved("every cycle and its reverse have the same product of rates")


def _one_way(i: int, j: int) -> Verdict:
    return Verdict.refuted(f"regime {i} jumps to {j}, and {j} does not jump to {i}", {"i": i, "j": j})

"""Checks that a matrix generates an irreducible chain, and says what it looks like if it does not."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import MAX_PREC, Context, Decimal
from fractions import Fraction

import sympy as sp

from rsdp_verify.errors import InputError
from rsdp_verify.exact.signs import sign
from rsdp_verify.exact.sparse import Sparse, nonzero, transposed
from rsdp_verify.model.language.numerals import ratio
from rsdp_verify.model.messages import listed, shown

Rates = tuple[tuple[sp.Expr, ...], ...]
Entries = Sequence[Sequence[sp.Expr | None]]  # None on the diagonal stands for "auto"
_ROUNDING = sp.Rational(1, 1000)


def validated_rates(entries: Entries) -> tuple[Rates, list[str]]:
    """The generator, and notes. A diagonal entry is changed only if it is "auto" or misses by rounding."""
    off_diagonal = [
        {j: rate for j, rate in row.items() if j != i and not is_zero(rate)}
        for i, row in enumerate(nonzero(entries))
    ]
    _require_nonnegative(off_diagonal, entries)
    rates, recomputed = [], []
    for i, row in enumerate(off_diagonal):
        leaving, stated = total(list(row.values())), entries[i][i]
        if stated is not None and not is_zero(stated + leaving):
            if not _is_float_rounding(stated + leaving, entries[i]):
                raise _row_sum_error(entries, i, stated + leaving, leaving)
            recomputed.append(i + 1)
        full = [sp.S.Zero] * len(entries)
        for j, rate in (*row.items(), (i, -leaving)):
            full[j] = rate
        rates.append(tuple(full))
    _require_irreducible(off_diagonal)
    rows = f"row{'s' * (len(recomputed) > 1)} {listed(recomputed)}"
    note = (
        f"the generator's diagonal was recomputed in {rows}, where the sum missed 0 by float rounding alone"
    )
    return tuple(rates), [note] if recomputed else []


def total(terms: Sequence[sp.Expr]) -> sp.Expr:
    rationals = [term for term in terms if term.is_Rational]
    denominator = math.lcm(*{term.q for term in rationals})
    rational_sum = ratio(sum(term.p * (denominator // term.q) for term in rationals), denominator)
    return sp.Add(rational_sum, *(term for term in terms if not term.is_Rational))


def is_zero(expression: sp.Expr) -> bool:
    """True only if the expression is shown to vanish, for all values of its symbols."""
    if expression.is_Rational:
        return bool(expression.p == 0)
    if expression.is_number:
        return sign(expression) == 0
    if expression.is_Symbol or expression.is_Mul:
        return any(factor.is_Add and is_zero(factor) for factor in expression.args)
    return bool(sp.cancel(expression) == 0)


def _is_float_rounding(miss: sp.Expr, row: Sequence[sp.Expr]) -> bool:
    """Whether the entries are floats, and adding them up or saving 15 digits of each explains the miss."""
    if not all(rate.is_Rational and abs(rate) < sys.float_info.max for rate in row):
        return False
    floats = [Decimal(repr(rate.p / rate.q)) for rate in row if rate]
    if [*map(Fraction, floats)] != [Fraction(rate.p, rate.q) for rate in row if rate]:
        return False
    adding = len(floats) * max(map(abs, floats)) / 2**52
    saving = sum(
        Decimal(5).scaleb(f.adjusted() - 15) for f in floats if len(f.normalize().as_tuple().digits) == 15
    )
    return abs(Fraction(miss.p, miss.q)) <= Fraction(adding + saving)


def _require_nonnegative(off_diagonal: Sparse, entries: Entries) -> None:
    for i, row in enumerate(off_diagonal):
        for j, rate in row.items():
            if (rate.is_Rational and rate.p >= 0) or not rate.is_number or sign(rate) == 1:
                continue
            place = f"generator, row {i + 1}, column {j + 1}"
            if sign(rate) is None:
                raise InputError(place, f"cannot tell whether the rate {shown(rate)} is zero", "Simplify it.")
            remedy = "A rate off the diagonal must be >= 0."
            if _looks_negated(entries):
                remedy += " This matrix looks like -Q: change every sign."
            raise InputError(place, f"the rate {shown(rate)} is negative", remedy)


def _looks_negated(entries: Entries) -> bool:
    return len(entries) > 1 and all(
        rate is not None and bool(rate.is_nonnegative if i == j else rate.is_nonpositive)
        for i, row in enumerate(entries)
        for j, rate in enumerate(row)
    )


def _row_sum_error(entries: Entries, i: int, residual: sp.Expr, leaving: sp.Expr) -> InputError:
    place, cause = f"generator, row {i + 1}", f"the row sums to {_readable(residual)}, not to 0"
    remedy = f'Write "auto" for its diagonal entry, or {_readable(-leaving)}.'
    if all(rate is not None for row in entries for rate in row):
        columns = list(zip(*entries, strict=True))
        if _all_sum_to(0, columns) and not _all_sum_to(0, entries):
            cause += "; the columns do, so the generator looks transposed"
            remedy = (
                'Transpose it: row i holds the rates out of regime i. Or else write "auto" on the diagonal.'
            )
        elif _all_sum_to(1, entries) or _all_sum_to(1, columns):
            cause += "; the matrix looks like one of transition probabilities"
            remedy = (
                'Give rates, with "auto" on the diagonal. '
                "A chain that takes a step by P at rate r has the generator r*(P - I)."
            )
    return InputError(place, cause, remedy)


def _all_sum_to(target: int, lines: Entries) -> bool:
    """Up to rounding, since this only chooses the words of an error."""
    for line in lines:
        miss = total(line) - target
        if all(rate is not None and rate.is_Rational for rate in line):
            if abs(miss) > _ROUNDING * (target or max(map(abs, line))):  # type: ignore[arg-type]
                return False
        elif not is_zero(miss):
            return False
    return True


def _readable(value: sp.Expr) -> str:
    if value.is_Rational and value.q > 1 and 10**60 % value.q == 0:
        decimal = Decimal(value.p * (10**60 // value.q)).scaleb(-60, Context(prec=MAX_PREC))
        return shown(f"{decimal.normalize(Context(prec=MAX_PREC)):g}")
    return shown(value)


def reached(links: Callable[[int], Iterable[int]], starts: Iterable[int]) -> set[int]:
    """The regimes that paths lead to, where `links` gives the jumps from one."""
    seen = set(waiting := list(starts))
    while waiting:
        waiting += (new := set(links(waiting.pop())) - seen)
        seen |= new
    return seen


def communicating_classes(links: Sparse) -> Iterator[set[int]]:
    """In the order of their first members."""
    backwards, left = transposed(links), set(range(len(links)))
    while left:
        forwards = reached(lambda i: links[i].keys() & left, [min(left)])
        yield (own := forwards & reached(lambda i: backwards[i].keys() & left, [min(left)]))
        left.difference_update(own)


def _require_irreducible(off_diagonal: Sparse) -> None:
    """A rate with a free symbol counts as an edge."""

    def named(members: set[int]) -> str:
        return f"{{{listed(sorted(i + 1 for i in members))}}}"

    if len(classes := list(communicating_classes(off_diagonal))) > 1:
        closed = next(own for own in classes if all(off_diagonal[i].keys() <= own for i in own))
        names = ", ".join(map(named, classes[:12]))
        raise InputError(
            "generator",
            f"the chain is reducible, with the communicating classes {names}{', ...' * (len(classes) > 12)}",
            f"No rate leads out of {named(closed)}: add one, or study each closed class by itself.",
        )

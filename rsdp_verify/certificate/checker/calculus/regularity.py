"""That a function is defined and locally Lipschitz on a box.

Its derivative is then that of its form almost everywhere. For on each set where every switch keeps its sign,
the function is one smooth formula, and two Lipschitz functions that agree on a set have one gradient there.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from fractions import Fraction

from rsdp_verify.certificate.checker.calculus.claims import Box, Settling, cell_around
from rsdp_verify.certificate.checker.calculus.forms import (
    ONE,
    ZERO,
    Atom,
    Form,
    Rewriting,
    arguments,
    as_form,
    cases,
    term,
    variable,
)
from rsdp_verify.certificate.checker.calculus.proofs import Proof
from rsdp_verify.certificate.checker.calculus.translation import Function, Need, needs_of_power
from rsdp_verify.certificate.checker.ledger import require, spend

Signs = dict[Form, int]


def confirm_regular(functions: Iterable[Function], box: Box, proof: Proof, name: str, order: int = 1) -> None:
    """With `order` 2, so are their gradients, and Itô's formula holds. With 0 they need only be defined."""
    functions = list(dict.fromkeys(functions))
    forms = list(map(Settling(cell_around(box)), [function.form for function in functions] * (order > 0)))
    forms += [form.derivative(x) for form in forms for x in box] * (order > 1)
    needs = [*(need for function in functions for need in function.needs), *_away_from_cusps(forms)]
    for need in dict.fromkeys(needs):
        proof.positive(
            need.form, box, f"{name} is defined and locally Lipschitz", need.strict, everywhere=True
        )
    require(all(map(_is_continuous, forms)), f"{name} has no jump")


def _away_from_cusps(forms: Iterable[Form]) -> Iterator[Need]:
    """uᵉ with e < 1 needs u ≠ 0, unless u is a sum of squares. A branch must be good up to its switch."""
    for atom, e in dict.fromkeys(part for form in forms for monomial, _ in form.terms for part in monomial):
        if atom.head == "cases":
            switch, *branches = atom.arguments
            yield from _away_from_cusps([switch])
            for sign, branch in zip((-1, 0, 1), branches, strict=True):
                for need in _away_from_cusps([branch]):
                    require(_is_continuous(switch), "no switch that guards a root or a pole has a jump")
                    sides = (need.form if side in (0, sign) else ONE for side in (-1, 0, 1))
                    yield Need(cases(switch, *sides), need.strict)
        else:
            yield from _away_from_cusps(atom.arguments)
        u = atom.arguments[0] if atom.head == "base" else atom.form
        is_cusp = 0 < e < 1 and not (e >= Fraction(1, 2) and _is_sum_of_squares(u))
        logs = [Need(atom.arguments[0])] if atom.head == "log" else []
        for need in [*logs, *([Need(u)] if is_cusp else needs_of_power(u, e))]:
            require(_is_continuous(need.form), "no root, logarithm or denominator has a jump inside")
            yield need


def _is_sum_of_squares(u: Form) -> bool:
    """Of products of variables, so that its zeros are a null set."""
    parts = [part for monomial, _ in u.terms for part in monomial]
    return all(c > 0 for _, c in u.terms) and all(
        a.head == "variable" and e > 0 and e % 2 == 0 for a, e in parts
    )


def _is_continuous(form: Form) -> bool:
    """Wherever one region of the switches borders on another, their two formulas must be the same."""
    if not any(atom.head == "frac" or (atom.head == "cases" and not _is_a_kink(atom)) for atom in form.atoms):
        return True
    regions = list(_regions(_WithoutFrac({})(form), {}))
    spend(len(regions) ** 2)
    return all(
        _agree(signs, border, formula - value)
        for signs, formula in regions
        for border, value in regions
        if formula != value and all(border[u] in (0, sign) for u, sign in signs.items() if u in border)
    )


def _is_a_kink(atom: Atom) -> bool:
    """As in Abs, Min and Max, where the branches differ by multiples of the switch."""
    switch, below, at, above = atom.arguments
    return below + above == at * 2 and above - below in (switch, -switch, switch * 2)


class _WithoutFrac(Rewriting):
    """Near any point, u is within 1 of a fixed integer n. That is left as a variable, to stand for each."""

    def image(self, atom: Atom) -> Form:
        if atom.head != "frac":
            return super().image(atom)
        rest = self(atom.arguments[0]) - variable(f"integer {atom.hex()}").form
        return rest + cases(rest, ONE, ZERO, ZERO)


class _Deciding(Rewriting):
    def __init__(self, core: Form, sign: int) -> None:
        super().__init__({})
        self._signs = {core: sign, -core: -sign}

    def sign(self, switch: Form) -> int | None:
        return self._signs.get(switch, super().sign(switch))


def _regions(form: Form, signs: Signs) -> Iterator[tuple[Signs, Form]]:
    switch = next((u for head, u in arguments([form]) if head == "cases"), None)
    if switch is None:
        yield signs, form
        return
    for sign in [signs[switch]] if switch in signs else (-1, 0, 1):
        yield from _regions(_Deciding(switch, sign)(form), signs | {switch: sign})


def _agree(signs: Signs, border: Signs, difference: Form) -> bool:
    """On `border`, where it meets the closure of the other region. Each equation is solved for one atom."""
    conditions = [*((u, {s}) for u, s in border.items()), *((u, {s, 0}) for u, s in signs.items())]
    for k in range(len(conditions)):
        u, allowed = conditions[k]
        alone = ((m[0][0], c) for m, c in u.terms if len(m) == 1 and m[0][1] == 1 and allowed == {0})
        solved = next(
            ((a, rest * (-1 / c)) for a, c in alone if a not in (rest := u - term(((a, 1),), c)).atoms), None
        )
        change = Rewriting(dict([solved] if solved else []), expand=True)
        conditions, difference = [(change(u), allowed) for u, allowed in conditions], change(difference)
    signed = Rewriting({}).sign
    return difference == as_form(0) or any(signed(u) not in (None, *allowed) for u, allowed in conditions)

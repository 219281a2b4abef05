"""Which move to try on a claim that intervals do not yet confirm. These are rules of thumb."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import combinations
from itertools import product as every
from math import ceil, floor, inf, isfinite, isnan, log2
from typing import Any

import numpy as np

from rsdp_verify.certificate.checker.calculus.claims import Claim
from rsdp_verify.certificate.checker.calculus.convexity import Triangle
from rsdp_verify.certificate.checker.calculus.enclosures import Plain, Range, Scaling
from rsdp_verify.certificate.checker.calculus.forms import Atom, Form, Monomial, arguments, product, raised
from rsdp_verify.certificate.checker.calculus.intervals import NOUGHT
from rsdp_verify.certificate.checker.calculus.proofs import (
    Enclosed,
    apart,
    divided,
    is_evident,
    mean_scale,
    rescaled,
)
from rsdp_verify.certificate.search.sampling import Samples, Values, box_of, top_eigenvalues

Plan = list[Any]  # moves; a cut may be followed by a plan for each of its parts
FARTHEST = 2**300
LONG_DEGREE = 9  # from here on a polynomial is expanded anew around the middle of its cell


def next_moves(claim: Claim, is_calm: bool) -> Plan:
    used = [x for x in claim.variables if any(x in entry.atoms for entry in claim.entries)]
    if plan := _at_a_switch(claim) or _turn(claim, used):
        return plan
    if not used:
        return []
    if not is_calm and _is_singular(claim, used):
        return _near_an_end(claim, used)
    if plan := _recentring(claim, used):
        return plan
    wide = [u for u in claim.parts if not u.variable and _is_linear(u) and len(used) > 1]
    parts = [*(x.form for x in used), *(u for u in wide if np.ptp(Plain(claim.box).of(u)) > 16)]
    return _cut(claim, _most_to_gain(claim, parts, claim.matrix, Plain, _plain_margin), False)


def _most_to_gain(
    claim: Claim,
    parts: Sequence[Form],
    matrix: Triangle,
    arithmetic: type[Plain],
    margin: Callable[[Claim], float],
) -> Form:
    """A bounded variable counts by the error of the mean value form, any other by what pinning it gains."""
    if len(parts) == 1:
        return parts[0]
    on_box, entries, now = (
        arithmetic(claim.box),
        [entry for row in matrix for entry in row],
        cache(lambda: margin(claim)),
    )
    is_finite = all(
        [on_box.of(row[-1])[0] > -inf for row in matrix] + [not isnan(sum(on_box.of(f))) for f in entries]
    )

    def gain(part: Form) -> tuple[float, float]:
        ends = _range(claim, part)
        if (x := part.variable) and x not in on_box.rough and inf not in map(abs, ends) and is_finite:
            slopes = [on_box.of(entry.derivative(x)) for entry in entries]
            error = float(ends[1] - ends[0]) * sum(b - a + abs(a + b) / 50 for a, b in slopes) / 4
            if isfinite(error):
                return error, _size(ends)
        pinned = margin(_pinned(claim, part, is_singular=arithmetic is Scaling))
        return pinned - now() if now() > -inf else float(pinned > -inf), _size(ends)

    return max(parts, key=gain)


def fails_at_a_point(claim: Claim) -> bool:
    if any("cases" in entry.heads for entry in claim.entries):
        return False
    at_point = Plain(
        {x: (a, b) if a == b else (_middle((a, b), False),) * 2 for x, (a, b) in claim.box.items()}
    )
    values = ((at_point.of(u), ends) for u, ends in claim.cell.items() if not u.variable)
    if not all(lower < a and b < upper for (a, b), (lower, upper) in values):
        return False
    matrix = [[at_point.of(entry) for entry in row] for row in claim.matrix]
    flipped = [[(b, b) if j == k else (a, b) for k, (a, b) in enumerate(row)] for j, row in enumerate(matrix)]
    return -inf < _margin(flipped, 1) < 0 or (claim.strict and matrix == [[NOUGHT]])


def fails_at_a_sample(claim: Claim) -> bool:
    """Floats pick the point, and intervals confirm it."""
    if any("meanlog" in entry.heads for entry in claim.entries) or not claim.variables:
        return False
    box, size = box_of(claim.box), range(len(claim.matrix))
    at = (samples := Samples([box])).values(box, samples.spread(box)[:400])
    rows = [[claim.matrix[max(j, k)][min(j, k)] for k in size] for j in size]
    worst = np.argmax(top_eigenvalues(-at.matrix(rows)))
    point = {x: float(at.of(x)[worst]) for x in claim.box}
    is_inside = all(lower < point[x] < upper for x, (lower, upper) in claim.box.items())
    pins = {x: (Fraction(value),) * 2 for x, value in point.items() if is_inside}
    return is_inside and fails_at_a_point(replace(claim, cell={**claim.cell, **pins}))


def _margin(matrix: Enclosed, side: int = -1) -> float:
    """About the least eigenvalue that a matrix in the enclosure can have."""
    if len(matrix) == 1:
        return matrix[0][0][0]
    centre, radius = np.zeros((2, len(matrix), len(matrix)))
    for j, row in enumerate(matrix):
        for k, (a, b) in enumerate(row):
            centre[j, k], radius[j, k] = (a, 0) if j == k else (a / 2 + b / 2, b / 2 - a / 2)
    if not np.isfinite([centre, radius]).all():
        return -inf
    slack = np.linalg.eigvalsh(radius)[-1] + 1e-14 * np.abs(centre).max()
    return float(np.linalg.eigvalsh(centre)[0] + side * slack)


def _plain_margin(claim: Claim) -> float:
    plain = Plain(claim.cell)
    return _margin([list(map(plain.of, row)) for row in claim.matrix])


def _scaled_margin(claim: Claim, scales: Sequence[Monomial]) -> float:
    on_cell = Scaling(claim.cell)
    return _margin([
        [on_cell.relative(on_cell.parts(f), mean_scale(scales[j], scales[k])) for k, f in enumerate(row)]
        for j, row in enumerate(claim.matrix)
    ])  # fmt: skip


def _range(claim: Claim, part: Form) -> Range:
    if part.variable:
        return claim.cell[part]
    lower, upper = (Fraction(end) if isfinite(end) else end for end in Plain(claim.cell).of(part))
    return lower, upper


def _pinned(claim: Claim, part: Form, at: Fraction | None = None, is_singular: bool = False) -> Claim:
    at = _middle(_range(claim, part), is_singular) if at is None else at
    return replace(claim, cell={**claim.cell, part: (at, at)})


def _size(ends: Range) -> float:
    lower, upper = (np.arctan(np.arcsinh(float(end)) / 4) for end in ends)
    return float(upper - lower)


def _middle(ends: Range, is_singular: bool) -> Fraction:
    """A short number: in the middle of a narrow range, and ever further along an endless one."""
    lower, upper = ends
    if lower < 0 < upper and (is_singular or upper - lower > 16 or 1 / 3 < -lower / upper < 3):
        return Fraction(0)
    if upper <= 0:
        return -_middle((-upper, -lower), is_singular)
    if upper == inf:
        return Fraction(1) if lower < 0.5 else Fraction(2) ** ceil(max(log2(lower) + 1.5, 1.4 * log2(lower)))
    if lower == 0 and (is_singular or upper > 8):
        return 1 / _middle((1 / upper, inf), True)
    if 0 < 8 * lower < upper:
        return Fraction(2) ** round((log2(lower) + log2(upper)) / 2)
    return _simplest(
        Fraction(lower) * 2 / 3 + Fraction(upper) / 3, Fraction(lower) / 3 + Fraction(upper) * 2 / 3
    )


def _simplest(lower: Fraction, upper: Fraction) -> Fraction:
    if ceil(lower) <= upper:
        return Fraction(round((lower + upper) / 2))
    return floor(lower) + 1 / _simplest(1 / (upper - floor(lower)), 1 / (lower - floor(lower)))


def _cut(claim: Claim, part: Form, is_singular: bool) -> Plan:
    at = _middle(_range(claim, part), is_singular)
    return (
        [f"cut {claim.parts.index(part)} {at}"] if max(abs(at.numerator), at.denominator) < FARTHEST else []
    )


def _is_linear(form: Form) -> bool:
    return all(len(m) == 1 and m[0][1] == 1 and not m[0][0].arguments for m, _ in form.terms)


def _at_a_switch(claim: Claim) -> Plan:
    for head, switch in arguments(claim.entries):
        slope, core, shift = switch.affine
        if head == "cases" and core.terms:
            return [f"cut {claim.parts.index(core)} {-shift / slope}"]
    return []


def _turn(claim: Claim, used: Sequence[Atom]) -> Plan:
    """Far out, or where a variable occurs in nothing else, a sine's argument is taken as a variable apart."""
    plain = Plain(claim.box)
    for k, monomial in enumerate(claim.angles):
        lower, upper = plain.monomial(monomial)
        if upper - lower == inf:
            (turned,) = claim.after(f"turn {k}")
            is_gone = not any(x in entry.atoms for x, _ in monomial if x in used for entry in turned.entries)
            if is_gone or len(used) > 1 or max(lower, -upper) >= 64:
                return [f"turn {k}"]
            return _cut(claim, next(x for x, _ in monomial if x in used).form, False)
    return []


def is_calm(claim: Claim) -> bool:
    """Whether the cell is small, and the claim finite and not 0 at its corners. It needs no scale."""
    used = {x: ends for x, ends in claim.box.items() if any(x.variable in f.atoms for f in claim.entries)}
    if (
        len(used) > 4
        or not all(a >= -8 and b <= 8 for a, b in used.values())
        or len(claim.cell) > len(claim.box)
    ):
        return False
    if any(entry.heads & {"meanlog", "cases", "frac"} for entry in claim.entries):
        return False
    points = np.array(list(every(*([float(a), float(b), *[0.0] * (a < 0 < b)] for a, b in used.values())))).T
    at = Values({x.variable: values for x, values in zip(used, points, strict=True) if x.variable})
    sizes = np.abs([at.of(row[-1]) for row in claim.matrix])
    return bool(((sizes > 1e-14 * _largest(claim)) & (sizes < 1e9 * _largest(claim))).all())


def _is_singular(claim: Claim, used: Sequence[Atom]) -> bool:
    """Whether the claim is unbounded on the cell, or has nothing to spare where the variables are 0."""
    plain = Plain(claim.cell)
    ends = [plain.of(entry) for entry in claim.entries if "meanlog" not in entry.heads]
    zeros = {x.form: (Fraction(0),) * 2 for x in used if claim.cell[x.form][0] <= 0 <= claim.cell[x.form][1]}
    at_zero = Plain({**claim.box, **zeros})
    diagonal = [at_zero.of(row[-1]) for row in claim.matrix if row[-1].terms and zeros]
    return not all(isfinite(end) for pair in ends for end in pair) or any(
        max(-a, b) < 1e-13 for a, b in diagonal
    )


def _recentring(claim: Claim, used: Sequence[Atom]) -> Plan:
    for x in used:
        lower, upper = claim.cell[x.form]
        degrees = {dict(monomial).get(x, 0) for entry in claim.entries for monomial, _ in entry.terms}
        if (
            len(degrees) >= LONG_DEGREE // 2 + 1
            and max(degrees) >= LONG_DEGREE
            and max(lower, -upper) > upper - lower
        ):
            k = claim.variables.index(x)
            return [f"chart {k} u{k} + {_middle((lower, upper), False)}", "expand"]
    return []


def _near_an_end(claim: Claim, used: Sequence[Atom]) -> Plan:
    on_cell = Scaling(claim.cell)
    margin, scales = max(((_margin(m), scales) for scales, m in rescaled(claim, on_cell)), key=lambda p: p[0])
    powers = [
        any(a.head == "base" and e > 0 and e.denominator == 1 for m, _ in form.terms for a, e in m)
        for form in _forms(claim)
    ]
    is_needed = len(used) > 1 and (margin == -inf or any(powers[: len(claim.entries)]))
    if any(powers) and (is_needed or is_evident(claim.after("expand")[0])):
        return ["expand"]
    for x in used if margin == -inf else ():
        if plan := _made_positive(claim, x):
            return plan
    if len(claim.matrix) == 1 and margin == -inf and len(groups := apart(claim.entries[0], on_cell)) > 1:
        worst = [group for group in groups if on_cell.of(group)[0] == -inf]
        if not worst:
            return _cut(
                claim,
                max(used, key=lambda x: _grouped_margin(_pinned(claim, x.form, is_singular=True))).form,
                True,
            )
        alone, own = replace(claim, matrix=((worst[0],),)), [x for x in used if x in worst[0].atoms]
        if (
            len(own) < len(used)
            and any(c > 0 and monomial for monomial, c in worst[0].terms)
            and _is_bounded_below(alone)
        ):
            return _near_an_end(alone, own)
    if plan := _shift(claim, used, scales, on_cell):
        return plan
    if margin == -inf and (plan := _blow_up(claim, used, on_cell, scales)):
        return plan
    parts, matrix = [x.form for x in used], divided(claim.matrix, scales)
    (x,) = _most_to_gain(claim, parts, matrix, Scaling, lambda own: _scaled_margin(own, scales)).atoms
    is_scale = x.head == "variable" and (margin == -inf or _is_scale(claim, x, scales))
    return (_made_positive(claim, x) if is_scale else []) or _cut(claim, x.form, is_scale)


def _is_scale(claim: Claim, x: Atom, scales: Sequence[Monomial]) -> bool:
    """Whether the variable's order of magnitude matters, more than its value."""
    on_cell = Plain(claim.box)
    for entry in claim.entries:
        on_cell.of(entry)
    is_in_scale = any(x in atom.atoms for scale in scales for atom, _ in scale)
    return (
        x in on_cell.rough
        or is_in_scale
        or not 1 / 16 < max(-claim.cell[x.form][0], claim.cell[x.form][1]) < inf
    )


def _grouped_margin(claim: Claim) -> float:
    on_cell = Scaling(claim.cell)
    return sum(on_cell.of(group)[0] for group in apart(claim.entries[0], on_cell))


def _is_bounded_below(claim: Claim) -> bool:
    """As it seems, from how it moves between the corners far out and those further still."""
    lowest = []
    for far in (1e6, 1e12):
        sides = [
            (a, max(a, 1) * far) if b == inf else (b / far, b) if a == 0 else (a, b)
            for a, b in ((max(float(a), -far), float(b)) for a, b in claim.box.values())
        ]
        corners = np.array(list(every(*sides))).T
        lowest.append(Values(dict(zip(claim.variables, corners, strict=True))).of(claim.entries[0]).min())
    return bool(lowest[1] >= lowest[0] - 1e-3 * abs(lowest[0]))


def _forms(claim: Claim) -> list[Form]:
    """The entries, and then all that is inside their functions."""
    return [*claim.entries, *(u for entry in claim.entries for atom in entry.atoms for u in atom.arguments)]


def _made_positive(claim: Claim, x: Atom) -> Plan:
    """Only a positive variable can be a scale, and only one end of it at a time."""
    (lower, upper), k = claim.cell[x.form], claim.variables.index(x)
    in_log = any(head == "log" and x in u.atoms for head, u in arguments(claim.entries))
    if in_log and ((0 < lower < 4 and upper == inf) or (lower == 0 and 1 / 4 < upper < inf)):
        return [f"cut {k} {4 if lower else '1/4'}"]  # a logarithm is a scale only away from 1
    if x.head == "angle" or (lower >= 0 and (lower, upper) != (0, inf)):
        return []
    return [f"chart {k} -u{k}"] if upper <= 0 else [f"cut {k} {int(lower == 0)}"]


def _shift(claim: Claim, used: Sequence[Atom], scales: Sequence[Monomial], on_cell: Scaling) -> Plan:
    """Moves to 0 a short end at which the claim has a pole, or its leading term a zero."""
    inside = {u: (_middle(ends, True),) * 2 for u, ends in claim.box.items()}
    for x in (x for x in used if x.head == "variable"):
        (lower, upper), k = claim.cell[x.form], claim.variables.index(x)
        for end, side in ((lower, "+"), (upper, "-")):
            if end == 0 or isinstance(end, float) or end.denominator > 1000 or abs(end) > 1000:
                continue
            values = map(Plain(inside | {x.form: (end, end)}).of, claim.entries if x in on_cell.rough else ())
            is_pole = any(b - a > 1e-6 * min(abs(a), abs(b), 1e100) + 1e-9 for a, b in values)
            may_vanish = (len(used) > 1 or claim.strict) and (upper - lower) * end.denominator**2 < 1 / 4
            if is_pole or (
                may_vanish
                and abs(_scaled_margin(_pinned(claim, x.form, end), scales)) < 1e-13 * _largest(claim)
            ):
                if 0 in (lower, upper) or upper - lower == inf:
                    return _cut(claim, x.form, False)
                return [f"chart {k} {end} {side} u{k}", "expand"]
    return []


def _largest(claim: Claim) -> float:
    return max((abs(c[0]) for entry in claim.entries for c in entry.floats), default=0)


def _blow_up(claim: Claim, used: Sequence[Atom], on_cell: Scaling, scales: Sequence[Monomial]) -> Plan:
    """Splits the cell by which of two terms is the larger, where neither bounds the other."""
    sides = {x: 1 if b == inf else -1 for x in used for a, b in [claim.cell[x.form]] if a == 0 or b == inf}
    for ratio in _open_ratios(claim, on_cell, scales):
        growth = {x: e for x, e in ratio if x in sides}
        pairs = [
            (x, y) for x, y in combinations(growth, 2) if growth[x] * sides[x] * growth[y] * sides[y] < 0
        ]
        if pairs:
            x, y = max(pairs, key=lambda pair: abs(float(growth[pair[0]] * growth[pair[1]])))
            return _compared(claim, x, y, -Fraction(growth[x]) / growth[y], sides)
    # What is left hides in a logarithm or an exponential. Any two variables are then put in order.
    inside = {
        atom for entry in claim.entries for outer in entry.atoms if outer.arguments for atom in outer.atoms
    }
    for x, y in combinations(sides, 2):
        if {x, y} & inside and not any(u.atoms == {x, y} for u in claim.cell):
            return _compared(claim, x, y, Fraction(sides[x] * sides[y]), sides)
    return []


def _open_ratios(claim: Claim, on_cell: Scaling, scales: Sequence[Monomial]) -> Iterator[Monomial]:
    """Ratios that are unbounded on the cell and stand in the way, the most telling first."""

    def over(top: Monomial, bottom: Monomial) -> Monomial:
        return product(top, raised(bottom, -1))[0]

    for j, row in enumerate(claim.matrix):
        good = on_cell.leading(scale for scale, x in on_cell.parts(row[-1]) if x[1] > 0)
        for k, entry in enumerate(row):
            own = mean_scale(scales[j], scales[k])
            bad = [
                s
                for s, x in on_cell.parts(entry)
                if (x[0] < 0 or (j != k and x != NOUGHT)) and on_cell.top(over(s, own)) == inf
            ]
            yield from (
                over(g, scales[j]) for s in bad for g in good if j == k and on_cell.top(over(s, g)) < inf
            )
            yield from (over(s, own) for s in bad)
            yield from (over(s, g) for s in bad for g in good if j == k)
    for _, u in arguments(claim.entries):
        yield from (over(*pair) for pair in combinations(on_cell.leading(s for s, _ in on_cell.parts(u)), 2))
        if u.terms and len(u.terms) < 8:
            yield from (over(a, b) for (a, _), (b, _) in combinations(u.terms, 2))


def _compared(claim: Claim, x: Atom, y: Atom, q: Fraction, sides: dict[Atom, int]) -> Plan:
    """With y = u·x^q: where y is the further out, x and u stay the variables, and elsewhere y and u."""
    j, k = claim.variables.index(x), claim.variables.index(y)
    a, b = (float(claim.cell[z.form][sides[z] < 0]) for z in (x, y))
    level = Fraction(2) ** round(log2(b) - q * log2(a))
    back = [f"chart {j} u{j}^({1 / q})*u{k}^({-1 / q})"]
    return [f"chart {k} u{k}*u{j}^({q})", f"cut {k} {level}", *([back, []] if sides[y] > 0 else [[], back])]

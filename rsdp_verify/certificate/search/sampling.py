"""Estimates in floats, to suggest the bounds that are then proved."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from math import ceil, floor, isfinite, log10
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rsdp_verify.certificate.checker.calculus.claims import Box
from rsdp_verify.certificate.checker.calculus.enclosures import Cell, Plain
from rsdp_verify.certificate.checker.calculus.forms import Atom, Exact, Form, Monomial, as_form, exponent
from rsdp_verify.certificate.checker.ledger import Rejected

Array = NDArray[Any]
Matrix = Sequence[Sequence[Form]]
REACH = 15.0  # samples go out to about e¹⁵, and as near to a finite end
CLIMBS = 2
_FUNCTIONS: dict[str, Callable[..., Array]] = {
    "log": np.log,
    "sin": np.sin,
    "cos": np.cos,
    "atan": np.arctan,
    "tanh": np.tanh,
    "sech2": lambda u: np.cosh(u) ** -2,
    "frac": lambda u: u % 1,
    "cases": lambda u, below, at, above: np.where(u < 0, below, np.where(u > 0, above, at)),
}


def estimate(constant: Form) -> float:
    return sum(Plain({}).of(constant)) / 2


def box_of(ranges: Cell) -> Box:
    def end(value: Fraction | float) -> Form | None:
        return None if isinstance(value, float) else as_form(value)

    return {x: (end(lower), end(upper)) for u, (lower, upper) in ranges.items() if (x := u.variable)}


def short(value: float, room: float, upwards: bool = True) -> Fraction:
    """A decimal on that side of the value, and within `room` of it."""
    if not (isfinite(value) and 0 < room < np.inf):
        raise Rejected("no finite bound was found")
    unit = Fraction(10) ** floor(log10(room))
    return (ceil if upwards else floor)(Fraction(value) / unit) * unit


class Values:
    """Of forms at some points. Long floats put off overflow and cancellation."""

    def __init__(self, point: Mapping[Atom, Any]) -> None:
        self._atoms = {x: np.asarray(value, np.longdouble) for x, value in point.items()}
        self._zero = sum((0 * value for value in self._atoms.values()), np.zeros(1, np.longdouble))
        self._forms: dict[Form, tuple[Array, Array | None]] = {}
        self._powers: dict[tuple[Atom, Exact], Array] = {}

    def of(self, form: Form) -> Array:
        value, shift = self._shifted(form)
        with np.errstate(all="ignore"):
            return value if shift is None else np.asarray(value * np.exp(shift))

    def _shifted(self, form: Form) -> tuple[Array, Array | None]:
        """The value is the first times the exponential of the second, so that a ratio of two can be had."""
        if form not in self._forms:
            with np.errstate(all="ignore"):
                terms = [self._term(monomial, c) for monomial, c in form.terms]
                if all(shift is None for _, shift in terms):
                    self._forms[form] = sum((value for value, _ in terms), self._zero), None
                else:
                    shifts = [self._zero if shift is None else shift for _, shift in terms]
                    top = np.max(shifts, axis=0)
                    parts = (value * np.exp(s - top) for (value, _), s in zip(terms, shifts, strict=True))
                    self._forms[form] = sum(parts, self._zero), top
        return self._forms[form]

    def _term(self, monomial: Monomial, c: Fraction) -> tuple[Any, Array | None]:
        value: Any = np.longdouble(near := float(c)) + (float(c - Fraction(near)) if near != c else 0)
        shifts = [self.of(w)] if (w := exponent(monomial)).terms else []
        for atom, e in (part for part in monomial if part[0].head != "exp"):
            value = value * self._power(atom, e)
            if atom.head == "base" and (shift := self._shifted(atom.arguments[0])[1]) is not None:
                shifts.append(shift * e.numerator / e.denominator)
        return value, sum(shifts, self._zero) if shifts else None

    def _power(self, atom: Atom, e: Exact) -> Array:
        """By products and square roots where it can, as a power of long floats is slow."""
        if e == 1:
            return self._atom(atom)
        if (atom, e) not in self._powers:
            self._powers[atom, e] = (
                1 / self._power(atom, -e)
                if e < 0
                else self._power(atom, e - 1) * self._atom(atom)
                if 1 < e < 20
                else np.sqrt(self._power(atom, 2 * e))
                if e.denominator in (2, 4, 8)
                else self._atom(atom) ** float(e)
            )
        return self._powers[atom, e]

    def _atom(self, atom: Atom) -> Array:
        """A sum comes without its shift."""
        if atom.head == "base":
            return self._shifted(atom.arguments[0])[0]
        if atom not in self._atoms:
            is_number = atom.head == "number"
            self._atoms[atom] = (
                np.array(atom.ends[0]) if is_number else _FUNCTIONS[atom.head](*map(self.of, atom.arguments))
            )
        return self._atoms[atom]

    def matrix(self, rows: Matrix) -> Array:
        """One for each point."""
        with np.errstate(all="ignore"):
            return np.moveaxis(np.array([list(map(self.of, row)) for row in rows], float), -1, 0)


def top_eigenvalues(A: Array, B: Array | None = None) -> Array:
    """Of each A relative to its B. It is −∞ where floats fail."""
    with np.errstate(all="ignore"):
        if A.shape[1] == 1:
            found = A[:, 0, 0] / (1 if B is None else B[:, 0, 0])
        else:
            if B is not None:
                weights, axes = np.linalg.eigh(np.nan_to_num(B, posinf=0, neginf=0))
                root = (
                    axes / np.sqrt(np.where(weights > 1e-11 * weights[:, -1:], weights, np.nan))[:, None, :]
                )
                A = root.transpose(0, 2, 1) @ A @ root
            is_finite = np.asarray(np.isfinite(A).all(axis=(1, 2)))
            spectrum = np.linalg.eigvalsh(np.where(is_finite[:, None, None], A, 0))
            found = np.where(is_finite, spectrum[:, -1] - 1e-14 * np.abs(spectrum[:, 0]), np.nan)
    return np.where(np.isfinite(found), found, -np.inf)


class Samples:
    """Points in some boxes, dense near the origin and sparse far out, and a climb from the best of them."""

    def __init__(
        self,
        boxes: Sequence[Box],
        hints: Sequence[Sequence[Any]] = (),
        fixed: Mapping[Atom, float] | None = None,
    ) -> None:
        self._boxes, self._hints, self._fixed = boxes, hints, fixed or {}

    def values(self, box: Box, t: Array) -> Values:
        """Each coordinate of t ranges over the line."""
        point: dict[Atom, Any] = dict(self._fixed)
        rows = zip(box.items(), np.clip(t, -REACH, REACH).T.astype(np.longdouble), strict=True)
        for (x, ends), s in sorted(
            rows, key=lambda row: any(end and "variable" in end.heads for end in row[0][1])
        ):
            a, b = (None if end is None else Values(point).of(end) for end in ends)
            if a is not None and b is not None:
                point[x] = a + (b - a) / (1 + np.exp(-s))
            elif a is not None or b is not None:
                end, side = (a, 1) if b is None else (b, -1)
                point[x] = end + side * np.exp(s) * np.maximum(1, abs(np.asarray(end)))
            else:
                point[x] = np.sinh(s)
        return Values(point)

    def spread(self, box: Box) -> Array:
        random, n = np.random.default_rng(0), len(box)
        count = max(400, 400 * min(n, 4) ** 2 // len(self._boxes))
        t = random.normal(size=(count, n)) * random.choice([0.3, 1, 1, 2, 2, 5, 12], size=(count, n))
        is_whole = all(ends == (None, None) for ends in box.values())
        hints = [np.arcsinh([float(c) for c in hint]) for hint in self._hints if is_whole and len(hint) == n]
        return np.vstack([t, *hints])

    def highest(self, function: Callable[[Values], Array], rounds: int = 14) -> float:
        """The climb is made in the boxes that start highest."""
        best, random = -np.inf, np.random.default_rng(1)
        flat = 2e-5 * (len(self._boxes) > 2)  # far out, bounded terms ripple a ratio by about that much
        starts = [(box, t, function(self.values(box, t))) for box in self._boxes for t in [self.spread(box)]]
        for box, t, heights in sorted(starts, key=lambda start: -start[2].max())[:CLIMBS]:
            for k in range(rounds if np.ptp(np.nan_to_num(heights, neginf=0)) > flat else 0):
                kept = np.argsort(heights)[-max(2, 12 - 2 * k) :]
                steps = random.normal(size=(len(kept), 20 * len(box), len(box))) * 0.5 * 0.5**k
                t = np.vstack([t[kept], (t[kept][:, None] + steps).reshape(-1, len(box))])
                heights = function(self.values(box, t))
            best = max(best, heights.max())
        return float(best)

    def top_eigenvalue(self, A: Matrix, B: Matrix | None = None) -> float:

        def heights(at: Values) -> Array:
            return top_eigenvalues(at.matrix(A), None if B is None else at.matrix(B))

        is_constant = not any(x in f.atoms for row in (*A, *(B or ())) for f in row for x in self._boxes[0])
        return float(heights(Values(self._fixed))[0]) if is_constant else self.highest(heights)

    def largest(self, form: Form) -> float:
        return self.top_eigenvalue([[form]])

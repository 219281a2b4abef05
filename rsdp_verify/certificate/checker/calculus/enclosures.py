"""The values of forms on one cell. An enclosure holds at each point of the cell where its form is defined."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import reduce
from itertools import product as pairs
from math import inf

from rsdp_verify.certificate.checker.calculus import intervals
from rsdp_verify.certificate.checker.calculus.forms import (
    Atom,
    Form,
    Monomial,
    exponent,
    product,
    raised,
)
from rsdp_verify.certificate.checker.calculus.intervals import (
    LINE,
    NOUGHT,
    UNIT,
    Interval,
    enclosing,
    hull,
    inverse,
    magnitude,
    meet,
    minus,
    plus,
    power,
    times,
)
from rsdp_verify.certificate.checker.ledger import spend

End = Fraction | float  # a float is ±inf
Range = tuple[End, End]
Cell = Mapping[Form, Range]
"""The points at which each form lies strictly between its two ends, or equals them if they are one."""
Scaled = tuple[Monomial, Interval]
"""A positive function, the *scale*, times some number from the interval."""

_FUNCTIONS: dict[str, Callable[[Interval], Interval]] = {
    "base": lambda x: x,
    **{
        f.__name__: f for f in (intervals.exp, intervals.log, intervals.atan, intervals.tanh, intervals.sech2)
    },
    "cos": lambda x: intervals.cos_sin(x)[0],
    "sin": lambda x: intervals.cos_sin(x)[1],
}


def moved(ends: Range, slope: Fraction, shift: Fraction) -> Range:
    a, b = (end * (1 if slope > 0 else -1) if isinstance(end, float) else end * slope + shift for end in ends)
    return (a, b) if slope > 0 else (b, a)


class Plain:
    """Interval arithmetic. `rough` gathers the variables of all that may not be smooth on the cell."""

    def __init__(self, cell: Cell) -> None:
        self.cell, self.rough = cell, set[Atom]()
        self._forms: dict[Form, Interval] = {}
        self._atoms: dict[Atom, Interval] = {}
        self._monomials: dict[Monomial, Interval] = {}

    def known(self, form: Form) -> Range | None:
        """What the cell itself says."""
        slope, core, shift = form.affine
        return moved(self.cell[core], slope, shift) if core in self.cell else None

    def of(self, form: Form) -> Interval:
        if form not in self._forms:
            spend(10 + 10 * len(form.terms))
            known = enclosing(*(self.known(form) or LINE))
            self._forms[form] = known if form.affine[1].variable else meet(self._sum(form), known)
        return self._forms[form]

    def _sum(self, form: Form) -> Interval:
        terms = (times(c, self.monomial(m)) for (m, _), c in zip(form.terms, form.floats, strict=True))
        return reduce(plus, terms, NOUGHT)

    def monomial(self, monomial: Monomial) -> Interval:
        if monomial not in self._monomials:
            result, has_exp = UNIT, False
            for atom, e in monomial:
                if atom.head == "exp":
                    has_exp = True
                    continue
                x = self.atom(atom)
                if not (x[0] > 0 or (e.denominator == 1 and (e > 0 or x[1] < 0))):
                    self.rough |= atom.atoms
                result = times(result, power(x, e))
            if has_exp:
                result = times(result, intervals.exp(self.of(exponent(monomial))))
            self._monomials[monomial] = result
        return self._monomials[monomial]

    def atom(self, atom: Atom) -> Interval:
        if atom not in self._atoms:
            self._atoms[atom] = meet(self._atom(atom), enclosing(*self.cell.get(atom.form, LINE)))
        return self._atoms[atom]

    def _atom(self, atom: Atom) -> Interval:
        if not atom.arguments:
            return atom.ends if atom.head == "number" else LINE
        x = self.of(atom.arguments[0])
        if atom.head == "frac" and (steady := intervals.frac(x)):
            return steady
        if atom.head not in _FUNCTIONS or (atom.head == "log" and x[0] <= 0):
            self.rough |= atom.atoms
        if atom.head in _FUNCTIONS:
            return _FUNCTIONS[atom.head](x)
        if atom.head == "cases":
            return hull(*(self.of(atom.arguments[2 + sign]) for sign in _signs(x)))
        values = list(map(self.of, atom.arguments))
        return (
            (0.0, 1.0) if atom.head == "frac" else hull(*map(intervals.mean_log, values[::2], values[1::2]))
        )


def _signs(x: Range) -> list[int]:
    return [sign for sign, may in ((-1, x[0] < 0), (0, x[0] <= 0 <= x[1]), (1, x[1] > 0)) if may]


class Scaling(Plain):
    """Takes the largest term out of each sum, so that ∞ − ∞ and 0/0 do not arise at the ends of a cell.

    A scale is a product of powers of positive variables, exponentials, and moduli of logarithms.
    """

    def __init__(self, cell: Cell) -> None:
        super().__init__(cell)
        self._scaled: dict[Form, Scaled] = {}
        self._factors: dict[Atom, Scaled] = {}
        self._tops: dict[Monomial, float] = {}

    def _sum(self, form: Form) -> Interval:
        scale, x = self.scaled(form)
        return meet(super()._sum(form), times(x, self.size(scale)))

    def sign(self, form: Form) -> int | None:
        """If it is the same on the whole cell."""
        if (known := self.known(form)) and (known[0] >= 0 or known[1] <= 0):
            return (known[1] > 0) - (known[0] < 0)
        return next((s[0] for x in (self.of(form), self.scaled(form)[1]) if len(s := _signs(x)) == 1), None)

    def scaled(self, form: Form) -> Scaled:
        if form not in self._scaled:
            self._scaled[form] = self._joined(self.parts(form))
        return self._scaled[form]

    def parts(self, form: Form) -> list[Scaled]:
        """They add up to the form."""
        spend(20 * len(form.terms))
        sums: dict[Monomial, Interval] = {}
        for (monomial, _), x in zip(form.terms, form.floats, strict=True):
            scale: Monomial = ()
            for atom, e in monomial:
                own, y = self.factor(atom)
                scale, x = product(scale, raised(own, e))[0], times(x, power(y, e))
            sums[scale] = plus(sums[scale], x) if scale in sums else x
        return list(sums.items())

    def _joined(self, parts: Sequence[Scaled]) -> Scaled:
        scale = next(iter(self.leading(scale for scale, _ in parts)), ())
        return scale, self.relative(parts, scale)

    def relative(self, parts: Sequence[Scaled], scale: Monomial) -> Interval:
        spend(10 * len(parts))
        below = raised(scale, -1)
        return reduce(plus, (times(x, self.size(product(own, below)[0])) for own, x in parts), NOUGHT)

    def leading(self, scales: Iterable[Monomial]) -> list[Monomial]:
        """Those that no other outgrows. Any choice among the scales would be sound."""
        kept: list[Monomial] = []
        for scale in scales:
            spend(10 * len(kept))
            ratios = [product(scale, raised(other, -1))[0] for other in kept]
            rises = [(self.top(ratio), self.top(raised(ratio, -1))) for ratio in ratios]
            if not any(up <= down and up < inf for up, down in rises):
                kept = [other for other, (_, down) in zip(kept, rises, strict=True) if down == inf] + [scale]
        return kept

    def factor(self, atom: Atom) -> Scaled:
        return self._factors.get(atom) or self._factors.setdefault(atom, self._factor(atom))

    def _factor(self, atom: Atom) -> Scaled:
        x = self.atom(atom)
        if atom.head == "variable" and x[0] >= 0 and x[1] > 0:
            return ((atom, 1),), UNIT
        if not atom.arguments or "variable" not in atom.arguments[0].heads:
            return (), x
        if atom.head == "exp":
            return ((atom, 1),), UNIT
        u = atom.arguments[0]
        scale, y = self.scaled(u)
        if atom.head == "base" and (len(_signs(y)) == 1 or len(_signs(x)) > 1):
            return scale, y
        if atom.head == "sech2" and x[0] == 0 and len(_signs(y)) == 1:  # it is at most 4(2/u)⁸
            return raised(scale, -8), times((0.0, 1024.0), power(y, -8))
        if (
            atom.head in ("sin", "tanh", "atan") and magnitude(self.of(u))[1] < 0.5
        ):  # u·f′, and 1 − u² ≤ f′ ≤ 1
            return scale, times(y, (plus(UNIT, minus(power(self.of(u), 2)))[0], 1.0))
        if atom.head == "log" and magnitude(self.of(u - 1))[1] < 0.5:  # (u − 1)·log′
            scale, y = self.scaled(u - 1)
            return scale, times(y, inverse(hull(self.of(u), UNIT)))
        return self._unbounded_log(scale, y, x) if atom.head == "log" and magnitude(x)[1] == inf else ((), x)

    def _unbounded_log(self, scale: Monomial, y: Interval, x: Interval) -> Scaled:
        """x holds the logarithm of scale·y. It is a sum of logarithms, and |log z| ≤ 32 z^(±1/64)."""
        logs = [(own, times(z, enclosing(e, e))) for factor, e in scale for own, z in [self._log(factor)]]
        found = self._joined(logs if y == UNIT else [*logs, ((), intervals.log(y))])
        if magnitude(found[1])[1] < inf or x[0] < 0 < x[1]:
            return found
        e = Fraction(1 if x[1] > 0 else -1, 64)
        return raised(scale, e), times(power(y, e), (0.0, 32.0) if e > 0 else (-32.0, 0.0))

    def _log(self, factor: Atom) -> Scaled:
        """The logarithm of one factor of a scale."""
        if factor.head == "exp":
            return self.scaled(factor.arguments[0])
        atom = Atom("log", -factor.form if self.atom(factor)[0] < 0 else factor.form)
        x = self.atom(atom)
        return ((), x) if x[0] <= 0 <= x[1] else (((atom, 1),), UNIT if x[0] > 0 else minus(UNIT))

    def size(self, scale: Monomial) -> Interval:
        return (inverse((0.0, self.top(raised(scale, -1))))[0], self.top(scale)) if scale else UNIT

    def top(self, scale: Monomial) -> float:
        if scale not in self._tops:
            spend(10 + 5 * len(scale))
            rest = tuple(part for part in scale if part[0].head != "exp")
            found = reduce(times, (power(magnitude(self.atom(atom)), e) for atom, e in rest), UNIT)
            if len(rest) < len(scale):
                found = times(found, intervals.exp(self.of(exponent(scale))))
            self._tops[scale] = found[1] if found[1] < inf else min(self._traded(scale, rest), default=inf)
        return self._tops[scale]

    def _traded(self, scale: Monomial, rest: Monomial) -> Iterator[float]:
        """Bounds with a power in the place of the exponential or of a logarithm. Both use log z ≤ z/2."""
        if len(rest) < len(scale):
            for parts, k in pairs(([self.scaled(exponent(scale))], self.parts(exponent(scale))), (2, 8, 32)):
                left, factor = rest, UNIT
                for own, w in parts:
                    if w[1] < 0 < self.size(own)[0] and self.top(own) == inf:  # exp(−z) ≤ (k/2z)ᵏ
                        left, w = (
                            product(left, raised(own, -k))[0],
                            power(times((-k / 2, -k / 2), inverse(w)), k),
                        )
                    else:
                        w = intervals.exp(times(w, self.size(own)))
                    factor = times(factor, w)
                yield times(factor, (0.0, self.top(left)))[1]
        for atom, e in [(atom, e) for atom, e in scale if atom.head == "log" and e > 0][:1]:
            ((inner, _),), _ = atom.arguments[0].terms[0]
            side = 1 if self.atom(atom)[0] > 0 else -1
            for k in (2, 32, 2048):  # log z ≤ (k/2) z^(1/k)
                power_of_z = product(((atom, -e),), raised(((inner, 1),), Fraction(side * e, k)))[0]
                yield times(power((k / 2, k / 2), e), (0.0, self.top(product(scale, power_of_z)[0])))[1]

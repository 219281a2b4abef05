"""A claim says that a symmetric matrix of forms is positive on a cell. A move replaces it by simpler ones.

| Move | Gives |
|---|---|
| `cut K C` | the cells on which the K-th of the `parts` is below C, above C, and equal to C |
| `chart K E` | the same claim in a new K-th variable. The old one is the expression E in u0, u1, ... |
| `turn K` | the claim with a new variable in (−4, 4) for the K-th of the `angles`, inside sin and cos |
| `expand` | the same claim, with powers of sums multiplied out |
| `clear` | the same again, without its positive denominators and common factors |
| `hull K A B` | that the K-th of the `monomials` is from A to B, and the Bernstein coefficients in it |
| `scalar` | the claim on zᵀMz in the place of the matrix M, with new variables z |
| `less E` | that the expression E is defined and not negative, and the claim with E taken off |
| `young K J λ A …` | the claim without its K-th term, and with each A taken off the J-th coefficient |
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from math import gcd, inf, lcm

from rsdp_verify.certificate.checker.calculus.convexity import Triangle, after_young, control_points
from rsdp_verify.certificate.checker.calculus.enclosures import Cell, End, Plain, Range, Scaling, moved
from rsdp_verify.certificate.checker.calculus.forms import (
    ZERO,
    Atom,
    Exact,
    Form,
    Monomial,
    Rewriting,
    arguments,
    as_form,
    call,
    power,
    raised,
    term,
    total,
    variable,
)
from rsdp_verify.certificate.checker.calculus.translation import Function, Need, translated
from rsdp_verify.certificate.checker.ledger import require, spend
from rsdp_verify.certificate.checker.syntax import Tree, parse

Box = Mapping[Atom, tuple[Form | None, Form | None]]  # open; None is an infinite end
_K, _C = r" \d{1,6}", r" -?\d{1,400}(?:/[1-9]\d{0,400})?"
_MOVE = re.compile(
    f"cut{_K}{_C}|chart{_K} .+|turn{_K}|expand|clear|"
    f"hull{_K}{_C}(?:{_C}| inf)|scalar|less .+|young{_K}(?:{_K}{_C}{_C})+",
    re.ASCII,
)
_WHOLE = (-inf, inf)


@dataclass(frozen=True)
class Claim:
    """`matrix` ⪰ 0 where it is defined on the cell: almost everywhere, or `everywhere`. `strict` is ≻."""

    matrix: Triangle
    cell: Cell
    variables: tuple[Atom, ...]
    strict: bool = False
    everywhere: bool = False

    @cached_property
    def entries(self) -> list[Form]:
        return [entry for row in self.matrix for entry in row]

    @cached_property
    def box(self) -> dict[Form, Range]:
        """The cell without what it says of other forms than the variables."""
        return {x.form: self.cell[x.form] for x in self.variables}

    @cached_property
    def parts(self) -> list[Form]:
        """What can be cut: the variables, and then the arguments of functions."""
        cores = (u.affine[1] for _, u in arguments(self.entries))
        return list(dict.fromkeys([*self.box, *(core for core in cores if core != ZERO)]))

    @cached_property
    def angles(self) -> dict[Monomial, Fraction]:
        """The products of variables that occur in a sine or cosine, each with its greatest common factor."""
        found: dict[Monomial, list[Fraction]] = {}
        for monomial, c in (
            t for head, u in arguments(self.entries) if head in ("sin", "cos") for t in u.terms
        ):
            varying = [atom.head for atom, _ in monomial if atom.label != "pi" and not atom.rational]
            if set(varying) == {"variable"}:
                found.setdefault(monomial, []).append(c)
        return {
            monomial: Fraction(gcd(*(c.numerator for c in cs)), lcm(*(c.denominator for c in cs)))
            for monomial, cs in found.items()
        }

    @cached_property
    def monomials(self) -> list[Monomial]:
        """The variables, the terms of the entries without their constants, and the roots of any squares."""
        terms = (monomial for form in (*self.box, *self.entries) for monomial, _ in form.terms)
        found = [tuple(part for part in m if not part[0].atoms.isdisjoint(self.variables)) for m in terms]
        roots = (raised(m, Fraction(1, 2)) for m in found if all(e % 2 == 0 for _, e in m))
        return list(filter(None, dict.fromkeys([*found, *roots])))

    def after(self, move: str) -> list[Claim]:
        """Claims that together imply this one."""
        spend(50 + len(move))
        require(bool(_MOVE.fullmatch(move)), "each move is one that applies")
        match move.split(" "):
            case ["cut", k, at] if int(k) < len(self.parts):
                return self._cut(self.parts[int(k)], Fraction(at))
            case ["chart", k, *words] if int(k) < len(self.variables):
                return [self._chart(self.variables[int(k)], self._function(words).form)]
            case ["turn", k] if int(k) < len(self.angles):
                return [self._turn(*list(self.angles.items())[int(k)])]
            case ["hull", k, a, b] if int(k) < len(self.monomials):
                return self._hull(self.monomials[int(k)], Fraction(a), None if b == "inf" else Fraction(b))
            case ["scalar"] if len(self.matrix) > 1 and not self.strict:
                return [self._quadratic_form()]
            case ["less", *words] if len(self.matrix) == 1:
                E, needs = self._function(words)
                rest = self.entries[0] - Rewriting({}, expand=True, positive=self._positive())(E)
                return [*map(self._lemma, [*needs, Need(E, False)]), replace(self, matrix=((rest,),))]
            case ["young", k, *words] if len(self.matrix) == 1:
                triples = zip(
                    map(int, words[::3]), *(map(Fraction, words[j::3]) for j in (1, 2)), strict=True
                )
                rest = after_young(self.entries[0], self.cell, int(k), list(triples))
                return [replace(self, matrix=((rest,),))]
        require(move in ("expand", "clear"), "each move is one that applies")
        factor = term(raised(self._common_factor(), -1) if move == "clear" else ())
        multiplied = replace(
            self, matrix=tuple(tuple(entry * factor for entry in row) for row in self.matrix)
        )
        return [multiplied._rewritten(Rewriting({}, expand=True, positive=self._positive()))]

    def _function(self, words: Sequence[str]) -> Function:
        names = {f"u{k}": Tree("variable", name=x.label) for k, x in enumerate(self.variables)}
        return translated(parse(" ".join(words), "move", names, 2)[0])

    def _hull(self, m: Monomial, lower: Fraction, upper: Fraction | None) -> list[Claim]:
        rooms = [term(m) - lower, ZERO if upper is None else -term(m) + upper]
        points = (replace(self, matrix=point) for point in control_points(self.matrix, m, lower, upper))
        return [*(self._lemma(Need(room, strict=False)) for room in rooms), *points]

    def _quadratic_form(self) -> Claim:
        z = [variable(f"direction {j}") for j in range(len(self.matrix))]
        form = total(
            entry * z[j].form * z[k].form * (1 + (j != k))
            for j, row in enumerate(self.matrix)
            for k, entry in enumerate(row)
        )
        cell = {**self.cell, **{x.form: _WHOLE for x in z}}
        return replace(self, matrix=((form,),), cell=cell, variables=(*self.variables, *z))

    def _lemma(self, need: Need) -> Claim:
        return replace(self, matrix=((need.form,),), strict=need.strict)

    def _cut(self, part: Form, at: Fraction) -> list[Claim]:
        """A variable equals `at` only on a null set."""
        ends: list[Range] = [(-inf, at), (at, inf), *[(at, at)] * (self.everywhere or not part.variable)]
        return [
            replace(self, cell=cell).settled() if (cell := _with(self.cell, part, e)) else DONE for e in ends
        ]

    def _chart(self, x: Atom, old: Form) -> Claim:
        """old = shift + factor·xʳ must be one-to-one in x. Its inverse gives the range of the new x."""
        moving = [(m, c) for m, c in old.terms if x in dict(m)]
        require(len(moving) == 1 and old.atoms <= set(self.variables), "a chart is a shift plus one power")
        require(old.heads == {"variable"}, "a chart has no angle")
        (monomial, c), shift = moving[0], old - Form(moving)
        r, factor = dict(monomial)[x], tuple(part for part in monomial if part[0] != x)
        singular = {atom for m, _ in shift.terms for atom, e in m if e < 0 or e.denominator > 1}
        positive, is_linear = self._positive(), r == 1
        require(singular | set(dict(factor)) <= positive, "a chart divides only by positive variables")
        require(is_linear or (x in positive and c > 0 and shift == ZERO), "a chart's powers are of positives")
        new = power((x.form - shift) * power(term(factor, c), -1), 1 / Fraction(r), positive)
        lower, upper = (end if abs(end) == inf else Fraction(end) for end in Plain(self.box).of(new))
        positive = positive - {x} | ({x} if lower >= 0 else set())
        return self._rewritten(Rewriting({x: old}, positive=positive), {x.form: (lower, upper)})

    def _turn(self, monomial: Monomial, unit: Fraction) -> Claim:
        """The new variable is unit·monomial modulo 2π. Each of its values is taken on a null set only."""
        angle = Atom("angle", label=f"{len(self.variables)} {unit} {monomial}")
        require(angle.form not in self.cell, "an angle is new")
        turned = replace(self, variables=(*self.variables, angle))
        return turned._rewritten(_Turning(monomial, unit, angle), {angle.form: (Fraction(-4), Fraction(4))})

    def _positive(self) -> set[Atom]:
        return {x for x in self.variables if self.cell[x.form][0] >= 0 and x.head == "variable"}

    def _common_factor(self) -> Monomial:
        """The lowest power of each atom that is positive on the cell."""
        monomials = [dict(monomial) for entry in self.entries for monomial, _ in entry.terms]
        on_cell, atoms = Scaling(self.cell), sorted({atom for monomial in monomials for atom in monomial})
        spend(len(atoms) * len(monomials))
        lowest = ((atom, min(monomial.get(atom, 0) for monomial in monomials)) for atom in atoms)
        return tuple(
            (atom, e)
            for atom, e in lowest
            if e and (atom.head == "exp" or on_cell.sign(atom.form) == 1 or self._is_square(atom, e))
        )

    def _is_square(self, atom: Atom, e: Exact) -> bool:
        """An even power of a variable is positive almost everywhere."""
        return atom.head == "variable" and e % 2 == 0 and not self.everywhere

    def _rewritten(self, change: Rewriting, start: Cell | None = None) -> Claim:
        cell: Cell | None = start or {}
        for part, ends in self.cell.items():
            cell = None if cell is None else _with(cell, change(part), ends)
        if cell is None:
            return DONE
        variables = tuple(x for x in self.variables if x.form in cell)
        matrix = tuple(tuple(map(change, row)) for row in self.matrix)
        return replace(self, matrix=matrix, cell=cell, variables=variables).settled()

    def settled(self) -> Claim:
        """Without the variables that have one value, and the cases that the cell decides."""
        for x in self.variables:
            lower, upper = self.cell[x.form]
            if lower == upper:
                return self._rewritten(Rewriting({x: as_form(Fraction(lower))}))
        if not any("cases" in entry.heads for entry in self.entries):
            return self
        change = Settling(self.cell)
        return replace(self, matrix=tuple(tuple(map(change, row)) for row in self.matrix))


DONE = Claim((), {}, ())


def _with(cell: Cell, form: Form, ends: Range) -> Cell | None:
    """The part of the cell where the form lies in the range. None if that is plainly empty."""
    slope, core, shift = form.affine
    new, old = moved(ends, 1 / slope, -shift / slope), cell.get(core, _WHOLE) if core != ZERO else (0, 0)
    for (a, b), (c, d) in ((new, old), (old, new)):
        if a == b:
            return (cell if core == ZERO else {**cell, core: (a, b)}) if c < a < d or c == a == d else None
    lower, upper = max(new[0], old[0]), min(new[1], old[1])
    return {**cell, core: (lower, upper)} if lower < upper else None


class Settling(Rewriting):
    def __init__(self, cell: Cell) -> None:
        super().__init__({})
        self._on_cell = Scaling(cell)

    def sign(self, switch: Form) -> int | None:
        return self._on_cell.sign(switch) if switch.rational is None else super().sign(switch)


class _Turning(Rewriting):
    def __init__(self, monomial: Monomial, unit: Fraction, angle: Atom) -> None:
        super().__init__({})
        self._monomial, self._unit, self._angle = monomial, unit, angle

    def image(self, atom: Atom) -> Form:
        if atom.head not in ("sin", "cos"):
            return super().image(atom)
        u = self(atom.arguments[0])
        turns = dict(u.terms).get(self._monomial, 0) / self._unit
        is_whole = turns.denominator == 1
        return call(
            atom.head, u + (self._angle.form - term(self._monomial, self._unit)) * turns if is_whole else u
        )


def cell_around(box: Box) -> dict[Form, Range]:
    """The box itself if its ends are rational."""

    def end(form: Form | None, side: int) -> End:
        return side * inf if form is None or form.rational is None else form.rational

    return {x.form: (end(lower, -1), end(upper, 1)) for x, (lower, upper) in box.items()}


def claim_on(
    box: Box, matrix: Form | Sequence[Sequence[Form]], strict: bool = False, everywhere: bool = False
) -> Claim:
    """Of a matrix, only the lower triangle is read. A variable is rescaled if an end is not a fraction.

    Such an end may be a multiple of another variable, whose own ends are fractions.
    """
    rows, cell, images = [[matrix]] if isinstance(matrix, Form) else matrix, cell_around(box), {}
    for x, (lower, upper) in box.items():
        ends = [end for end in (lower, upper) if end is not None]
        if ends[1:] and ends[1].rational is None and ends[0] == -ends[1]:
            images[x], cell[x.form] = x.form * ends[1], (Fraction(-1), Fraction(1))
        elif any(end.rational is None for end in ends):
            images[x] = ends[0] + x.form * (ends[1] - ends[0] if ends[1:] else 1 if upper is None else -1)
            cell[x.form] = Fraction(0), Fraction(1) if ends[1:] else inf
    require(all(lower < upper for lower, upper in cell.values()), "no box is empty")
    change = Rewriting(images)
    triangle = tuple(
        tuple(change(entry) if images else entry for entry in row[: j + 1]) for j, row in enumerate(rows)
    )
    return Claim(triangle, cell, tuple(box), strict, strict or everywhere).settled()

"""The model as forms: its domain, its Itô coefficients, its generator 𝒜, and its scheme."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

from rsdp_verify.certificate.checker.calculus.claims import Box
from rsdp_verify.certificate.checker.calculus.enclosures import Scaling
from rsdp_verify.certificate.checker.calculus.forms import (
    ONE,
    ZERO,
    Atom,
    Form,
    Rewriting,
    as_form,
    call,
    power,
    total,
    variable,
)
from rsdp_verify.certificate.checker.calculus.translation import HALF, Function, number, translated
from rsdp_verify.certificate.checker.document import Fields, Many
from rsdp_verify.certificate.checker.ledger import Rejected, require
from rsdp_verify.certificate.checker.model import FiniteModel
from rsdp_verify.certificate.checker.rules.facts import Fact
from rsdp_verify.certificate.checker.syntax import Tree, parse, variables

Matrix = list[list[Form]]


def dot(u: Sequence[Form], v: Sequence[Form]) -> Form:
    return total(a * b for a, b in zip(u, v, strict=True))


def sign(constant: Form) -> int | None:
    return Scaling({}).sign(constant) if constant.terms else 0


def value_at(form: Form, point: Sequence[Fraction], box: Box) -> Form:
    for at, (lower, upper) in zip(point, box.values(), strict=True):
        rooms = ((end - at) * side for end, side in ((lower, -1), (upper, 1)) if end is not None)
        require(all(sign(room) == 1 for room in rooms), "the point lies in the box")
    return Rewriting(dict(zip(box, map(as_form, point), strict=True)))(form)


class End(NamedTuple):
    """Where `x` tends to `point`, or to ±∞ if that is None. `side` is −1 for a lower end, else 1."""

    x: Atom
    side: int
    point: Form | None

    @property
    def name(self) -> str:
        return self.x.label + ("+" if self.side > 0 else "-")

    @property
    def size(self) -> Form:
        """It tends to ∞ at the end."""
        return (
            self.x.form * self.side
            if self.point is None
            else power((self.point - self.x.form) * self.side, -1)
        )

    def beyond(self, radius: Fraction, box: Box) -> Box:
        """Where the size is above the radius."""
        start = as_form(self.side * radius) if self.point is None else self.point - self.side / radius
        return {**box, self.x: (start, self.point) if self.side > 0 else (self.point, start)}


def slowly_growing(size: Form) -> Form:
    """What lies above this tends to ∞ with the size. It is positive from 3 on."""
    return call("log", call("log", size))


class Coefficients:
    """Of one regime. Its drift and its noise are read apart, as format 1 may have a method for only one."""

    def __init__(self, rule: Fields, state: Sequence[Atom], is_stratonovich: bool) -> None:
        self.rule, self.state, self.is_stratonovich = rule, state, is_stratonovich
        self.proved: dict[str, dict[Fraction, Fraction]] = {}  # the bounds, by constant and by step

    @cached_property
    def _noise(self) -> list[list[Function]]:
        return [[translated(f.tree) for f in column] for column in zip(*self.rule["diffusion"], strict=True)]

    @cached_property
    def _drift(self) -> list[Function]:
        drift, columns = (
            [translated(f.tree) for f in self.rule["drift"]],
            self.columns if self.is_stratonovich else [],
        )
        return [
            Function(b.form + total(dot(self.gradient(c[k]), c) for c in columns) * HALF, b.needs)
            for k, b in enumerate(drift)
        ]

    @cached_property
    def columns(self) -> Matrix:
        """Of σ."""
        return [[f.form for f in column] for column in self._noise]

    @cached_property
    def drift(self) -> list[Form]:
        return [b.form for b in self._drift]

    @property
    def functions(self) -> list[Function]:
        """What must be regular."""
        return [*(f for column in self._noise for f in column), *self._drift]

    def gradient(self, f: Form) -> list[Form]:
        return [f.derivative(x) for x in self.state]

    def jacobian(self, column: Sequence[Form]) -> Matrix:
        return list(map(self.gradient, column))

    @cached_property
    def covariance(self) -> Matrix:
        rows = list(zip(*self.columns, strict=True))
        return [[dot(u, v) for v in rows] for u in rows]

    @property
    def noise_size(self) -> Form:
        """‖σ‖²."""
        return total(dot(column, column) for column in self.columns)

    def within(self, f: Form) -> Form:
        """⟨b, ∇f⟩ + ½ tr(σσᵀ∇²f)."""
        slopes = self.gradient(f)
        bends = (dot(row, self.gradient(slope)) for row, slope in zip(self.covariance, slopes, strict=True))
        return dot(self.drift, slopes) + total(bends) * HALF

    def variation(self, f: Form) -> Form:
        """|σᵀ∇f|²."""
        return total(power(dot(column, self.gradient(f)), 2) for column in self.columns)

    @property
    def rests_at_zero(self) -> bool:
        at_zero = Rewriting(dict.fromkeys(self.state, ZERO), expand=True)
        try:
            return all(at_zero(f.form) == ZERO for f in self.functions)
        except Rejected:
            return False


class System:
    """`regular` holds the regimes that are known to be defined and locally Lipschitz. They count from 0."""

    is_finite = True

    def __init__(self, model: FiniteModel, scheme: Fields) -> None:
        self.model, self.scheme, self.size = model, scheme["name"], model.size
        self.theta = scheme.get("theta", Fraction(self.scheme in ("backward", "split_step")))
        self.state = list(map(variable, model.state))
        self.domain = _box(model.domain, self.state)
        self.ends = [
            End(x, side, p) for x, pair in self.domain.items() for side, p in zip((-1, 1), pair, strict=True)
        ]
        self.is_whole_space = all(end.point is None for end in self.ends)
        self.regular: set[int] = set()
        self._regimes: dict[int, Coefficients] = {}

    def __getitem__(self, i: int) -> Coefficients:
        if i not in self._regimes:
            self._regimes[i] = Coefficients(self.model.rules[i], self.state, self.model.is_stratonovich)
        return self._regimes[i]

    @property
    def regimes(self) -> range:
        return range(self.size)

    def cone(self, end: End, radius: Fraction) -> Box:
        """These cover all beyond the radius. Of the variables with no finite end, this one is largest."""
        free = [x for x, ends in self.domain.items() if ends == (None, None)]
        others = {y: (-end.size, end.size) for y in free if end.x in free and y != end.x}
        return {**end.beyond(radius, self.domain), **others}

    def box(self, i: int) -> Box:
        """Where the regime's variables range."""
        return self.domain

    def weight(self, i: int) -> Form:
        """What the regime's bounds are multiplied by."""
        return ONE

    def further_claims(self, i: int, beta: Fraction) -> Iterator[Form]:
        """What else must be ≥ 0 for β to serve in that regime."""
        yield from ()

    @property
    def has_mean_size(self) -> bool:
        """Whether the coefficients at 0 have a mean over the regimes. The `further_claims` show that."""
        return self.is_finite or 0 in self[self.size - 1].proved.get("rate", ())

    @cached_property
    def law(self) -> list[Form]:
        return [number(mu, f"μ {i}") for i, mu in enumerate(self.model.chain.law)]

    def rates_from(self, i: int) -> Iterator[tuple[int, Form]]:
        return ((j, number(rate, f"q {i} {j}")) for j, rate in self.model.chain.jumps[i].items())

    def generator(self, i: int, V: Sequence[Form]) -> Form:
        """𝒜V in regime i."""
        return self[i].within(V[i]) + total(rate * (V[j] - V[i]) for j, rate in self.rates_from(i))

    def variation(self, i: int, V: Sequence[Form]) -> Form:
        """The rate of V's quadratic variation in regime i, with its jumps."""
        jumps = total(rate * power(V[j] - V[i], 2) for j, rate in self.rates_from(i))
        return self[i].variation(V[i]) + jumps

    def function(self, text: Any, place: str) -> Function:
        """Reads a function of the state."""
        return translated(parse(text, place, self.model.parameters | variables(*self.model.state), 2)[0])

    def each(self, item: Any) -> Many:
        """The shape of one item for each regime."""
        return Many(item, self.size)

    def _rests_at_zero(self) -> bool:
        try:
            return all(self[i].rests_at_zero for i in self.regimes)
        except Rejected:  # a coefficient is beyond the forms
            return False

    def facts(self) -> Iterator[Fact]:
        """What the model shows without evidence."""
        sides = {sign(end.point * end.side) for end in self.ends if end.point is not None}
        found = {
            "whole_space": self.is_whole_space,
            "finite_chain": self.is_finite,
            "zero_inside": sides <= {1},
            "zero_on_boundary": 0 in sides and sides <= {0, 1},
            "rests": self._rests_at_zero(),
            **{f"starts_at_zero({end.x.label})": end.point == ZERO for end in self.ends if end.side < 0},
        }
        return (Fact(None, name) for name, holds in found.items() if holds)


def _box(conditions: Sequence[Tree], state: Sequence[Atom]) -> Box:
    """Each side is a strict inequality that is linear in one variable."""
    ends: dict[tuple[Atom, int | None], Form] = {}
    waiting = list(conditions)
    for tree in waiting:
        if tree.head in ("and", "True"):
            waiting += tree.parts
            continue
        require(tree.head in ("Lt", "Gt"), "the domain is given by strict inequalities")
        left, right = map(translated, tree.parts[:: 1 if tree.head == "Lt" else -1])
        room = right.form - left.form
        moving = [x for x in state if x in room.atoms]
        require(
            not any("variable" in need.form.heads for need in left.needs + right.needs), "the domain is a box"
        )
        if not moving and sign(room) == 1:
            continue
        slope = (
            room.derivative(moving[0]) if len(moving) == 1 and not room.heads & {"cases", "frac"} else ZERO
        )
        require("variable" not in slope.heads and sign(slope) in (-1, 1), "the domain is a box")
        key, point = (moving[0], sign(-slope)), -Rewriting({moving[0]: ZERO})(room) * power(slope, -1)
        tighter = sign((point - ends[key]) * slope) if key in ends else 1
        require(tighter is not None, "the sides of the domain can be compared")
        ends[key] = point if tighter == 1 else ends[key]
    box = {x: (ends.get((x, -1)), ends.get((x, 1))) for x in state}
    require(
        all(a is None or b is None or sign(b - a) == 1 for a, b in box.values()), "the domain has a point"
    )
    return box

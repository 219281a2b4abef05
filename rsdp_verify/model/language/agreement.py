"""A second opinion on every expression of a model: it must take the values of the user's own tree."""

from __future__ import annotations

import random
from collections.abc import Collection, Iterator
from fractions import Fraction
from itertools import islice

import sympy as sp
from flint import arb

from rsdp_verify.errors import Failure
from rsdp_verify.exact.balls import precision
from rsdp_verify.model.language.building import Scope, build, tree_of
from rsdp_verify.model.language.evaluation import Missing, Value, evaluate
from rsdp_verify.model.language.form_signs import Ranges
from rsdp_verify.model.language.tree import Tree
from rsdp_verify.model.messages import listed, shown

_BITS = 256
# The range of the coordinates at each point.
_RANGES: tuple[tuple[Fraction | int, Fraction | int], ...] = (
    (0, 1),
    (-1, 0),
    (-4, 4),
    (Fraction(-1, 1000), Fraction(1, 1000)),
    (-40, 40),
    (-1000, 0),
    (0, 10**4),
)


def confirmed(tree: Tree, scope: Scope, place: str, guarded: Ranges | None = None) -> sp.Basic:
    """`build`, with the result held against the tree at seeded points near and far."""
    expression = build(tree, scope, place, guarded)
    if tree.args and (built := tree_of(expression, place)) != tree:
        integers = {name for name in tree.names if name in scope and scope[name].is_integer}
        with precision(_BITS):
            # Two different polynomials differ almost everywhere.
            for point in islice(sample_points(tree.names, integers), 1 if _is_polynomial(tree) else None):
                if _contradicts(evaluate(built, point), evaluate(tree, point)):
                    raise own_fault(place, f"{shown(tree)} was rewritten as {shown(expression)}", point)
    return expression


def sample_points(names: Collection[str], integers: Collection[str]) -> Iterator[dict[str, Fraction]]:
    """The same points in every run. The `integers` are regimes: 1, 2, 3, 4 and some far ones."""
    draws = {name: random.Random(name) for name in sorted(names)}
    for k, (low, high) in enumerate(_RANGES if names else _RANGES[:1]):
        point = {}
        for name, draw in draws.items():
            value = low + (high - low) * Fraction(draw.randrange(1, 10007), 10007)
            point[name] = Fraction(k + 1 + int(abs(value)) * (k > 3)) if name in integers else value
        yield point


def own_fault(place: str, what: str, point: dict[str, Fraction]) -> Failure:
    where = f" at {listed(f'{name} = {value}' for name, value in point.items())}" if point else ""
    return Failure(
        f"{place}: {what}, which is wrong{where}. This is the toolkit's fault, not the model's: "
        "please report it. Another spelling of the expression may avoid it."
    )


def _is_polynomial(tree: Tree) -> bool:
    if tree.head == "^" and tree.args[1].head == "number" and tree.args[1].number.denominator == 1:
        return not tree.names or (tree.args[1].number >= 0 and _is_polynomial(tree.args[0]))
    return not tree.names or (tree.head in ("+", "*", "name") and all(map(_is_polynomial, tree.args)))


def _contradicts(built: Value, written: Value) -> bool:
    if isinstance(written, Missing) or isinstance(built, Missing):
        return built is Missing.UNDEFINED and not isinstance(written, Missing)
    return not arb(built).overlaps(arb(written))

"""The Itô form of a Stratonovich equation."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

import sympy as sp
from flint import arb
from sympy.core.relational import Relational

from rsdp_verify.errors import InputError
from rsdp_verify.exact.balls import precision
from rsdp_verify.exact.signs import sign
from rsdp_verify.model.domain import Box
from rsdp_verify.model.generator import is_zero
from rsdp_verify.model.language.agreement import own_fault, sample_points
from rsdp_verify.model.language.building import substitute, tree_of
from rsdp_verify.model.language.definedness import Restriction, restrictions
from rsdp_verify.model.language.evaluation import Missing, Point, ball
from rsdp_verify.model.language.steps import apply
from rsdp_verify.model.language.tree import Tree, named, node
from rsdp_verify.model.messages import shown
from rsdp_verify.model.regime import Regime


def to_ito(regime: Regime, domain: Box, place: str) -> Regime:
    """Adds ½ Σ_j Σ_l σ_lj ∂σ_kj/∂x_l to the k-th drift."""
    sigma, state = regime.diffusion, domain.state
    for entry in {entry for row in sigma for entry in row}:
        _require_continuous(entry, domain, f"{place}, diffusion")
    known = restrictions(sp.Tuple(*regime.coefficients))
    # Term by term, so that sqrt(u) cancels 1/sqrt(u).
    corrections = [
        sp.Add(
            *(
                _filled_in(_product(sigma[v][j], term), known, domain)
                for j, entry in enumerate(row)
                for v, x in enumerate(state)
                for term in sp.Add.make_args(_derivative(entry, x))
            )
        )
        for row in sigma
    ]
    halves = [correction / 2 for correction in corrections]
    added = [tree_of(half, f"{place}, diffusion") for half in halves]
    _require_agreement(added, regime, state, f"{place}, diffusion")
    trees = [
        node("+", b, c) if half != 0 else b for b, c, half in zip(regime.trees, added, halves, strict=False)
    ]
    ito = replace(regime, drift=tuple(b + half for b, half in zip(regime.drift, halves, strict=True)))
    return ito.with_trees((*trees, *regime.trees[len(trees) :], regime.lyapunov_tree))


def _require_agreement(added: Sequence[Tree], regime: Regime, state: Sequence[sp.Symbol], place: str) -> None:
    """Holds each added term against ½ Σ_j (slope of σ_kj along column j), by difference quotients."""
    n, m = len(state), len(regime.diffusion[0])
    noise = regime.trees[n:]
    names = {x.name for x in state}.union(*(tree.names for tree in noise))
    integers = [name for name, symbol in regime.scope.items() if symbol.is_integer]

    def value(tree: Tree, point: Point) -> arb:
        return arb.nan() if isinstance(found := ball(tree, point), Missing) else found

    with precision(512):
        for point in islice(sample_points(names, integers), 3):
            sigma = [value(tree, point) for tree in noise]
            quotients = []
            for h in (arb(2) ** -150, arb(2) ** -200):
                moved = [
                    point
                    | {
                        x.name: h * sigma[v * m + j] + value(named(x.name), point)
                        for v, x in enumerate(state)
                    }
                    for j in range(m)
                ]
                rises = [value(tree, moved[k % m]) - sigma[k] for k, tree in enumerate(noise)]
                quotients.append([sum(rises[k * m : (k + 1) * m], arb(0)) / (2 * h) for k in range(n)])
            for term, coarse, fine in zip(added, *quotients, strict=True):
                if abs(coarse - fine) < 1e-20 and abs(value(term, point) - fine) > 1e-10:
                    raise own_fault(place, f"the Itô correction came out as {shown(term)}", point)


def _filled_in(term: sp.Expr, known: set[Restriction], domain: Box) -> sp.Expr:
    """0 where only differentiating a root made the term undefined, as in x^2/sqrt(x^2 + y^2)."""
    new = [r for r in restrictions(term) - known if not r.holds_within(dict(domain.items()))]
    poles = [r.expression for r in new if r.must_be == "nonzero"]
    return sp.Piecewise((0, sp.Or(*(sp.Eq(pole, 0) for pole in poles))), (term, True))


def _product(left: sp.Expr, right: sp.Expr) -> sp.Expr:
    """With u for |u| sign(u)."""
    product = left * right
    factors = sp.Mul.make_args(product)
    for step in factors:
        if step.func is sp.sign and sp.Abs(step.args[0]) in factors:
            product = product / step / sp.Abs(step.args[0]) * step.args[0]
    return product


def _derivative(f: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """The derivative away from kinks. Sympy's own brings in Heaviside, DiracDelta, re and im."""
    if not f.has(x) or f.func is sp.sign:
        return sp.S.Zero
    if f == x:
        return sp.S.One
    if f.func is sp.Abs:
        return _sign(f.args[0]) * _derivative(f.args[0], x)
    if f.func is sp.Piecewise:
        return sp.Piecewise(*((_derivative(value, x), condition) for value, condition in f.args))
    if f.func in (sp.Max, sp.Min):
        first, rest = f.args[0], apply(f.func, f.args[1:], "diffusion")
        gap = first - rest  # Max and Min are (first + rest ± |gap|)/2
        kink = _sign(gap) * _derivative(gap, x)
        return (_derivative(first + rest, x) + (kink if f.func is sp.Max else -kink)) / 2
    if f.is_Add:
        return sp.Add(*(_derivative(term, x) for term in f.args))
    slots = {sp.Dummy(): argument for argument in f.args if argument.has(x)}
    unused = iter(slots)
    outer = f.func(*(next(unused) if argument.has(x) else argument for argument in f.args))
    partials = (sp.powsimp(outer.diff(slot)).xreplace(slots) * _derivative(slots[slot], x) for slot in slots)
    return sp.Add(*partials)


def _require_continuous(f: sp.Expr, domain: Box, place: str) -> None:
    state, ends = domain.state, dict(domain.items())
    if any(step.has(*state) for step in f.atoms(sp.floor, sp.ceiling, sp.Mod)):
        raise _not_continuous(f, place)
    switches = {step.args[0] for step in f.atoms(sp.sign)} | {r.lhs - r.rhs for r in f.atoms(Relational)}
    for switch in switches:
        if switch.has(*state):
            joins = _zeros(switch, state)
            if joins is None or not all(
                _is_outside(root, *ends[x]) or _is_continuous_across(f, x, root) for x, root in joins
            ):
                raise _not_continuous(f, place)


def _is_outside(root: sp.Expr, lower: sp.Expr, upper: sp.Expr) -> bool:
    return sign(root - lower) in (-1, 0) or sign(upper - root) in (-1, 0)


def _zeros(switch: sp.Expr, state: Sequence[sp.Symbol]) -> list[tuple[sp.Symbol, sp.Expr]] | None:
    """Surfaces x = root that cover the zeros of `switch`; None if none are found."""
    if inner := next((part for part in sp.ordered(switch.atoms(sp.Abs)) if part.has(*state)), None):
        sides = [_zeros(switch.xreplace({inner: side * inner.args[0]}), state) for side in (1, -1)]
        return None if sides[0] is None or sides[1] is None else sides[0] + sides[1]
    for x in state:
        if switch.has(x) and switch.is_polynomial(x):
            polynomial = sp.Poly(switch, x)
            if polynomial.degree() == 1 and not polynomial.LC().has(*state):
                return [(x, -polynomial.TC() / polynomial.LC())]
            if polynomial.domain in (sp.ZZ, sp.QQ):
                return [(x, root) for root in polynomial.real_roots()]
    return None


def _is_continuous_across(f: sp.Expr, x: sp.Symbol, root: sp.Expr) -> bool:
    """Whether the formulas in force just left of, at and just right of x = root agree there."""
    try:
        left, middle, right = (_at(_formula_beside(f, x, root, side), x, root) for side in (-1, 0, 1))
    except (TypeError, ValueError):  # something is undefined at the root
        return False
    return _vanishes(left - middle) and _vanishes(right - middle)


def _at(f: sp.Expr, x: sp.Symbol, value: sp.Expr) -> sp.Expr:
    return substitute(f, {x: value}, "diffusion")


def _sign(u: sp.Expr) -> sp.Expr:
    return apply(sp.sign, [u], "diffusion")


def _vanishes(value: sp.Expr) -> bool:
    return not value.has(sp.nan, sp.zoo, sp.I) and is_zero(value)


def _formula_beside(f: sp.Expr, x: sp.Symbol, root: sp.Expr, side: int) -> sp.Expr:
    def sign_beside(g: sp.Expr) -> sp.Expr | None:
        """The sign beside the root of a g that vanishes there, from its first derivative that does not."""
        if not _vanishes(_at(g, x, root)):
            return None
        if side == 0:
            return sp.S.Zero
        g = g.replace(sp.Abs, lambda u: (sign_beside(u) or _sign(_at(u, x, root))) * u)
        for order in range(1, 5):
            g = _derivative(g, x)
            if not _vanishes(slope := _at(g, x, root)):
                return _sign(slope) * side**order
        return sp.nan

    settled = {}
    for part in f.atoms(sp.sign, Relational):
        found = sign_beside(part.args[0] if part.func is sp.sign else part.lhs - part.rhs)
        if found is not None:
            settled[part] = found if part.func is sp.sign else part.func(found, 0)
    return f.xreplace(settled)


def _not_continuous(f: sp.Expr, place: str) -> InputError:
    return InputError(
        place,
        f"the Stratonovich integral needs continuous noise, and {shown(f)} jumps or cannot be shown not to",
        "Write a kink with Abs, Min or Max, or give the model in Itô form.",
    )

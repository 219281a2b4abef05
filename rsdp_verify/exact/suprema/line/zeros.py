"""The zeros of a smooth function of one variable, in closed form."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

import sympy as sp
from flint import fmpq_mpoly

from rsdp_verify.exact.algebraic import univariate
from rsdp_verify.exact.balls import root_enclosures
from rsdp_verify.exact.enclose.expressions import degree, derivative
from rsdp_verify.exact.enclose.intervals import is_positive
from rsdp_verify.exact.evaluation import OutOfReach
from rsdp_verify.exact.signs import sign
from rsdp_verify.exact.suprema.lifting import Generator, Lifting, is_zero
from rsdp_verify.exact.suprema.numbers import named_root


@dataclass(frozen=True)
class Zeros:
    """Candidates, not all of which need be zeros. If `complete`, there are no other isolated zeros."""

    points: tuple[sp.Expr, ...] = ()
    complete: bool = True


def joined(parts: Iterable[Zeros]) -> Zeros:
    found = list(parts)
    return Zeros(
        tuple(dict.fromkeys(p for part in found for p in part.points)), all(part.complete for part in found)
    )


@lru_cache(maxsize=1024)
def zeros(f: sp.Expr, x: sp.Symbol) -> Zeros:
    if not f.free_symbols or is_positive(f) or is_positive(-f) or is_zero(f):
        return Zeros()
    if f.is_Mul:
        return joined(zeros(factor, x) for factor in f.args)
    if f.is_Pow:
        return Zeros() if f.exp.is_negative else zeros(f.base, x)
    if degree(f) in (1, 2) and not all(
        c.is_Rational for c in f.atoms(sp.Pow, sp.Function, sp.NumberSymbol) if not c.free_symbols
    ):
        return _of_quadratic(f, x)
    try:
        lifting = Lifting([f])
        norm = lifting.norm(lifting.ratio(f)[0])
    except OutOfReach:
        return Zeros(complete=False)
    parts = [_of_factor(lifting, factor, x) for factor, _ in norm.factor()[1]]
    # The half-angle tangents miss the points where they are infinite.
    angles = [g.argument for g in lifting.generators if g.kind == "half_angle" and not g.is_constant]
    parts += [Zeros(zeros(angle - sp.pi, x).points, False) for angle in angles]
    return joined([*parts, Zeros(complete=not norm.is_zero())])


def _of_quadratic(f: sp.Expr, x: sp.Symbol) -> Zeros:
    slope = derivative(f, x)
    c, b, a = (part.xreplace({x: sp.S.Zero}) for part in (f, slope, derivative(slope, x) / 2))
    if sign(a) == 0:
        return Zeros((-c / b,)) if sign(b) else Zeros(complete=False)
    side = sign(b * b - 4 * a * c)
    if side is None or sign(a) is None:
        return Zeros(complete=False)
    return Zeros(
        () if side < 0 else tuple((k * side * sp.sqrt(b * b - 4 * a * c) - b) / (2 * a) for k in (-1, 1))
    )


def _of_factor(lifting: Lifting, factor: fmpq_mpoly, x: sp.Symbol) -> Zeros:
    used = lifting.used(factor)
    if all(g.is_constant for g in used):
        return Zeros(complete=bool(sign(lifting.lowered(factor))))
    if len(used) > 1:
        return Zeros(complete=is_positive(lifting.lowered(factor)))
    polynomial = univariate(factor)
    roots = [named_root(polynomial, enclose) for enclose in root_enclosures(polynomial)]
    return joined(Zeros(complete=False) if root is None else _preimages(used[0], root, x) for root in roots)


def _preimages(generator: Generator, value: sp.Expr, x: sp.Symbol) -> Zeros:
    u = generator.argument
    if generator.kind == "exponential":
        return zeros(u - sp.log(value), x) if sign(value) == 1 else Zeros()
    if generator.kind == "half_angle":
        return Zeros(zeros(u - 2 * sp.atan(value), x).points, False)
    if u == x:
        return Zeros((value,))
    if u.func in (sp.log, sp.atan):
        return zeros(u.args[0] - (sp.exp if u.func is sp.log else sp.tan)(value), x)
    return Zeros(complete=False)

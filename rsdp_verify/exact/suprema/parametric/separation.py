"""Moving free parameters out of the nonlinear parts of expressions, by shifting and scaling the variables."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice, product

import sympy as sp

from rsdp_verify.exact.enclose.expressions import in_order, multiplied_out, standard
from rsdp_verify.exact.evaluation import OutOfReach
from rsdp_verify.exact.functions import Branch
from rsdp_verify.exact.logic.domain import TIDYING, Domain
from rsdp_verify.exact.suprema.atoms import linear_terms

MOST_RESCALINGS = 40


@dataclass(frozen=True)
class Rescaling:
    """x ↦ scale·x + shift, which is a change of variable where `condition` holds."""

    scale: sp.Expr = sp.S.One
    shift: sp.Expr = sp.S.Zero
    condition: sp.Basic = sp.true


@dataclass(frozen=True)
class Separated:
    """Where `condition` holds, each expression is a sum of parameter-free functions with coefficients."""

    expressions: tuple[sp.Expr, ...]
    rescalings: dict[sp.Symbol, Rescaling]
    condition: sp.Basic


def by_coefficient(expression: sp.Expr, variables: set[sp.Symbol]) -> dict[sp.Expr, sp.Expr]:
    """A separated expression as Σ key·value, with the parameters in the keys alone."""
    found: dict[sp.Expr, sp.Expr] = {}
    for coefficient, part in linear_terms(multiplied_out(expression), variables):
        number, key = split_number(coefficient)
        found[key] = found.get(key, sp.S.Zero) + number * part
    return {key: value for key, value in found.items() if value != 0}


def split_number(term: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    symbolic, numeric = sp.sift(sp.Mul.make_args(term), lambda factor: bool(factor.free_symbols), binary=True)
    return sp.Mul(*numeric), sp.Mul(*symbolic)


def separate(expressions: Sequence[sp.Expr], variables: Sequence[sp.Symbol], domain: Domain) -> Separated:
    # Parts such as |a| are hidden, since the standard form is only for functions of the variables.
    inner = {node for expression in expressions for node in expression.atoms(sp.Function, sp.Max, sp.Min)}
    hidden = {
        node: sp.Dummy(real=True)
        for node in inner
        if isinstance(node, sp.Expr) and node.free_symbols and not node.has(*variables)
    }
    shown = {name: node for node, name in hidden.items()}
    forms = [standard(expression.xreplace(hidden)).xreplace(shown) for expression in expressions]
    options = [list(dict.fromkeys(_rescalings(forms, x, set(variables)))) for x in variables]
    for choice in islice(product(*options), MOST_RESCALINGS):
        rescalings = dict(zip(variables, choice, strict=True))
        separator = _Separator(rescalings, domain)
        with suppress(OutOfReach):
            found = tuple(map(separator.separated, forms))
            condition = sp.And(*separator.conditions, *(rescaling.condition for rescaling in choice))
            if not domain.never(condition, TIDYING):
                return Separated(found, rescalings, condition)
    raise OutOfReach("no shift and scaling takes the parameters out of the nonlinear terms")


def _rescalings(forms: Sequence[sp.Expr], x: sp.Symbol, variables: set[sp.Symbol]) -> Iterator[Rescaling]:
    """Those that would turn an argument or a denominator into ±xᵏ or a multiple of 1 + xᵏ."""
    yield Rescaling()
    for node in in_order(forms):
        if node.is_Add or node.is_Mul or not node.args or node.args[0].free_symbols & variables != {x}:
            continue
        u = node.args[0].replace(Branch, lambda *parts: parts[-1])
        if u.free_symbols == {x} or not u.is_polynomial(x) or sp.degree(u, x) < 1:
            continue
        top, second, *lower = sp.Poly(u, x).all_coeffs()
        k = len(lower) + 1
        shift = sp.cancel(-second / (k * top))
        yield Rescaling(shift=shift, condition=sp.Ne(sp.denom(shift), 0))
        if k == 1:
            yield Rescaling(1 / top, shift, sp.Ne(top, 0))
            yield Rescaling(1 / top, sp.S.Zero, sp.Ne(top, 0))
            yield Rescaling(-shift, sp.S.Zero, sp.Ne(top * second, 0))
            continue
        constant = sp.cancel(u.xreplace({x: shift}))
        # Parameters are mostly positive, so exp(−a·x²) should get its formula for a > 0.
        for power in (constant / top, *sorted((1 / top, -1 / top), key=_looks_negative)):
            root = sp.powdenest(power ** sp.Rational(1, k))
            yield Rescaling(root, shift, sp.Gt(sp.numer(power) * sp.denom(power), 0))


def _looks_negative(value: sp.Expr) -> bool:
    return bool(value.could_extract_minus_sign())


class _Separator:
    def __init__(self, rescalings: dict[sp.Symbol, Rescaling], domain: Domain) -> None:
        self._rescalings, self._variables, self._domain = rescalings, set(rescalings), domain
        self.conditions: list[sp.Basic] = []

    def separated(self, node: sp.Expr) -> sp.Expr:
        if node in self._rescalings:
            return self._rescalings[node].scale * node + self._rescalings[node].shift
        if not node.free_symbols & self._variables:
            return node
        if node.is_Pow and node.exp.free_symbols:
            raise OutOfReach("an exponent is free")
        parts = [self.separated(argument) for argument in node.args]
        if node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_Integer and node.exp > 0):
            return node.func(*parts)
        if all(part.free_symbols <= self._variables for part in parts):
            return standard(node.func(*parts))
        if isinstance(node, Branch):
            return self._branch(*parts)
        offset = sp.S.Zero
        if node.func is sp.exp:
            offset, parts[0] = multiplied_out(parts[0]).as_independent(*self._variables, as_Add=True)
        factor, u = self._factored(parts[0])
        if not factor.free_symbols:
            return sp.exp(offset) * standard(node.func(factor * u, *parts[1:]))
        if node.is_Pow and node.exp.is_Integer:
            self.conditions.append(sp.Ne(factor, 0))
            return factor**node.exp * u**node.exp
        if not (node.is_Pow or node.func is sp.log):
            raise OutOfReach("a parameter stays within a function")
        side = self._side(factor)
        if node.is_Pow:
            return (side * factor) ** node.exp * standard((side * u) ** node.exp)
        return sp.log(side * factor) + standard(sp.log(side * u))

    def _factored(self, u: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        """u as a coefficient times a parameter-free function."""
        totals: dict[sp.Expr, sp.Expr] = {}
        for coefficient, part in linear_terms(multiplied_out(u), self._variables):
            totals[part] = totals.get(part, sp.S.Zero) + coefficient
        totals = {part: total for part in totals if (total := sp.cancel(totals[part])) != 0}
        factor = (
            split_number(sp.factor(totals[min(totals, key=sp.default_sort_key)]))[1] if totals else sp.S.One
        )
        rest = sp.Add(*(sp.cancel(total / factor) * part for part, total in totals.items()))
        if not rest.free_symbols <= self._variables:
            raise OutOfReach("a parameter stays within a function")
        return factor, rest

    def _side(self, factor: sp.Expr) -> int:
        """The factor's sign if it is always negative; otherwise it is taken to be positive."""
        side = -1 if self._domain.always(sp.Lt(factor, 0), TIDYING) else 1
        self.conditions.append(sp.Gt(side * factor, 0))
        return side

    def _branch(self, switch: sp.Expr, *values: sp.Expr) -> sp.Expr:
        factor, g = self._factored(switch)
        side = self._side(factor)
        split = [by_coefficient(value, self._variables) for value in values]
        keys = dict.fromkeys(key for parts in split for key in parts)
        return sp.Add(
            *(key * Branch(side * g, *(parts.get(key, sp.S.Zero) for parts in split)) for key in keys)
        )

"""Refuses, before sympy computes it, a step whose result would be absurdly large."""

from __future__ import annotations

import math
from collections.abc import Sequence

import sympy as sp

from rsdp_verify.errors import InputError
from rsdp_verify.model.language.tree import Tree
from rsdp_verify.model.limits import (
    MAX_EXPONENT,
    MAX_EXPONENTIAL_ARGUMENT,
    MAX_EXPRESSION_NODES,
    MAX_EXTREMUM_ARGUMENTS,
    MAX_NESTING,
    MAX_NUMBER_DIGITS,
    require_at_most,
)

_MAX_BITS = math.ceil(MAX_NUMBER_DIGITS * math.log2(10))
_MAX_WORKING_BITS = 200_000  # of a number that sympy makes on the way
_MAX_DEPTH = 3 * MAX_NESTING  # one bracket in text can be a sum, a product and a call


def check_step_size(head: type, arguments: Sequence[sp.Basic], place: str) -> None:
    if head is sp.Pow:
        _check_power(arguments[0], arguments[1], place)
    elif head in (sp.exp, sp.sinh, sp.cosh):
        _check_exponential(arguments[0], place)
    elif head in (sp.Min, sp.Max):  # sympy compares every pair
        count = sum(len(argument.args) if argument.func is head else 1 for argument in arguments)
        require_at_most(count, MAX_EXTREMUM_ARGUMENTS, f"arguments of {head.__name__}", place)
    elif head in (sp.Mul, sp.Add):
        coefficients = [argument.as_coeff_Mul(rational=True)[0] for argument in arguments]
        if sum(map(_bits, coefficients)) > _MAX_WORKING_BITS:
            raise too_many_digits(place)


def check_size(expression: sp.Basic, place: str) -> None:
    pending, nodes = [(expression, 0, 1)], 0
    while pending:
        part, depth, degree = pending.pop()
        nodes += 1
        if nodes > MAX_EXPRESSION_NODES:
            raise _too_large(place)
        if depth > _MAX_DEPTH:
            raise too_deep(place)
        if part.is_Rational and _bits(part) > _MAX_BITS:
            raise too_many_digits(place)
        if part.func is sp.exp and part.exp.is_Rational and abs(part.exp) > MAX_EXPONENTIAL_ARGUMENT:
            raise _exponential_too_large(place)
        if part.is_Pow and part.exp.is_Rational:
            degree *= max(1, -(-abs(part.exp.p) // part.exp.q))
            if degree > MAX_EXPONENT:
                raise _exponent_too_large(place)
        pending.extend((argument, depth + 1, 1 if part.is_Function else degree) for argument in part.args)


def check_tree_size(tree: Tree, place: str) -> None:
    if tree.size > 2 * MAX_EXPRESSION_NODES:  # a difference or a quotient takes two more parts in a tree
        raise _too_large(place)
    if tree.depth > _MAX_DEPTH + MAX_NESTING:
        raise too_deep(place)


def _too_large(place: str) -> InputError:
    cause = f"the expression is over the limit of {MAX_EXPRESSION_NODES:,} parts"
    return InputError(place, cause, "Simplify it.")


def too_many_digits(place: str) -> InputError:
    cause = f"a number is over the limit of {MAX_NUMBER_DIGITS:,} digits"
    return InputError(place, cause, "Rescale the model, or use a shorter number.")


def too_deep(place: str) -> InputError:
    return InputError(place, f"the nesting is over the limit of {MAX_NESTING} levels", "Use fewer brackets.")


def _check_power(base: sp.Expr, exponent: sp.Expr, place: str) -> None:
    if base in (0, 1, -1):
        return
    if base is sp.E:
        _check_exponential(exponent, place)
        return
    constant = exponent if exponent.is_number else exponent.as_coeff_Add()[0]
    size = _magnitude(constant)
    if exponent.is_number and size > MAX_EXPONENT and not base.is_Rational:
        raise _exponent_too_large(place)
    factors = [factor.as_base_exp() for factor in sp.Mul.make_args(base)]
    bits = sum(_bits(root) for root, _ in factors if root.is_Rational and root != -1)
    # For a q-th root sympy raises the prime factors to powers of up to q.
    if bits * max(size, constant.q if constant.is_Rational else 1) > _MAX_WORKING_BITS:
        raise too_many_digits(place)
    magnitude = _magnitude(base) if base.is_number and exponent.is_number and size > 1 else 0
    if magnitude and abs(sp.log(sp.Float(magnitude, 5))) * size > MAX_EXPONENTIAL_ARGUMENT:
        raise too_many_digits(place)


def _check_exponential(argument: sp.Expr, place: str) -> None:
    if argument.is_number and _magnitude(argument) > MAX_EXPONENTIAL_ARGUMENT:
        raise _exponential_too_large(place)
    for term in sp.Add.make_args(argument):
        for logarithm in term.atoms(sp.log):  # sympy turns exp(c*log(u)) into u**c
            _check_power(logarithm.args[0], term.as_coeff_Mul()[0], place)


def _magnitude(constant: sp.Expr) -> sp.Number:
    value = constant if constant.is_Rational else constant.evalf(5)
    return abs(value) if value.is_Number and value.is_finite else sp.S.Zero


def _exponent_too_large(place: str) -> InputError:
    return InputError(place, f"an exponent is over the limit of {MAX_EXPONENT:,}", "Use a smaller one.")


def _exponential_too_large(place: str) -> InputError:
    cause = f"the argument of an exponential is over the limit of {MAX_EXPONENTIAL_ARGUMENT:,}"
    return InputError(place, cause, "Rescale the model.")


def _bits(number: sp.Rational) -> int:
    return int(max(number.p.bit_length(), number.q.bit_length()))

"""The value of a form without variables, to 512 bits."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache, partial, reduce
from math import floor
from operator import mul

from mpmath import libmp

from rsdp_verify.certificate.checker import reals
from rsdp_verify.certificate.checker.calculus.forms import (
    LONGEST_BITS,
    Atom,
    Exact,
    Form,
    Rewriting,
    exponent,
)
from rsdp_verify.certificate.checker.ledger import Absurd, Beyond
from rsdp_verify.certificate.checker.reals import ONE, TWO, ZERO, Real, between, exp, function


class Number(Atom):
    """An atom with the head "number"."""

    real: Real


_FUNCTIONS: dict[str, Callable[[Real], Real]] = {
    "base": lambda x: x,
    "log": reals.log,
    "sin": partial(function, libmp.mpi_sin),
    "cos": partial(function, libmp.mpi_cos),
    "atan": partial(function, libmp.mpi_atan),
    "tanh": lambda x: ONE - TWO / (exp(TWO * x) + ONE),
    "frac": lambda x: x - between(Real(floor(x.lower)), Real(floor(x.upper))),
}


def _expanded(form: Form) -> Form:
    """The variable in (x + 1)² − x² − 2x cancels only then."""
    may_cancel = form.terms[1:] and any(a.head == "base" and "variable" in a.form.heads for a in form.atoms)
    return Rewriting({}, expand=True)(form) if may_cancel else form


def varies(form: Form) -> bool:
    return "variable" in _expanded(form).heads


@lru_cache(maxsize=2**12)
def value(form: Form) -> Real:
    """For a form that does not vary."""
    terms = []
    for monomial, c in _expanded(form).terms:
        factors = [_power(_atom(atom), e) for atom, e in monomial if atom.head != "exp"]
        if len(factors) < len(monomial):
            factors.append(exp(value(exponent(monomial))))
        terms.append(_modest(reduce(mul, factors, Real(c))))
    return reals.total(terms)


def _atom(atom: Atom) -> Real:
    if isinstance(atom, Number):
        return atom.real
    if atom.head not in (*_FUNCTIONS, "cases"):
        raise Beyond("this is not a constant")
    x = value(atom.arguments[0])
    if atom.head != "cases":
        return _FUNCTIONS[atom.head](x)
    excluded = (x >= ZERO, x > ZERO or x < ZERO, x <= ZERO)
    taken = [value(branch) for branch, no in zip(atom.arguments[1:], excluded, strict=True) if not no]
    return between(reals.smallest(taken), reals.largest(taken))


def _power(x: Real, e: Exact) -> Real:
    if e.denominator > 2:
        return reals.power(x, Real(e))
    return reals.whole_power(x if e.denominator == 1 else reals.sqrt(x), e.numerator)


def _modest(x: Real) -> Real:
    if x.exact is None and abs(x.ends[2]) > LONGEST_BITS:
        raise Absurd
    return x

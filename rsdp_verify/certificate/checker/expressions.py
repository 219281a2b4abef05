"""What a tree means as a constant, and as a rational function of the state."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property, partial, reduce
from operator import add, mul
from weakref import WeakKeyDictionary

from mpmath import libmp

from rsdp_verify.certificate.checker import reals
from rsdp_verify.certificate.checker.ledger import Beyond, require
from rsdp_verify.certificate.checker.polynomials import Ratio, degree, real_root
from rsdp_verify.certificate.checker.reals import ONE, TWO, ZERO, Real, between, exp, function
from rsdp_verify.certificate.checker.syntax import RELATIONS, REMEDY, Names, Root, Tree, parse, variables
from rsdp_verify.errors import InputError

MAX_EXPONENT, MAX_MAGNITUDE_BITS = 1000, 200_000
MAX_DEGREE, MAX_TERMS = 40, 400  # of a rational function that is tested exactly
_UNKNOWN_IN_FORMAT_1 = {"sign", "floor", "ceiling", "Mod", "Piecewise"}


class _Absurd(Beyond):
    """A number is out of all proportion."""


def _signs(x: Real) -> list[int]:
    return [sign for sign, no in ((-1, x >= ZERO), (0, x > ZERO or x < ZERO), (1, x <= ZERO)) if not no]


def _floor(x: Real) -> Real:
    return between(Real(math.floor(x.lower)), Real(math.floor(-(-x).lower)))


def _power(base: Real, exponent: Real) -> Real:
    if not abs(exponent) <= Real(MAX_EXPONENT):
        raise _Absurd(f"an exponent is beyond ±{MAX_EXPONENT}")
    if exponent.exact is not None and exponent.exact.denominator == 1:
        return reals.whole_power(base, int(exponent.exact))
    return ZERO if base.is_zero and exponent > ZERO else reals.power(base, exponent)


_OPERATIONS: dict[str, Callable[..., Real]] = {
    "pi": lambda: reals.PI,
    "E": lambda: exp(ONE),
    "parameter": lambda x: x,
    "+": lambda *terms: reals.total(terms),
    "*": lambda *factors: reduce(mul, factors),
    "-": lambda x: -x,
    "/": lambda x: ONE / x,
    "^": _power,
    "sqrt": reals.sqrt,
    "exp": exp,
    "log": reals.log,
    "sin": partial(function, libmp.mpi_sin),
    "cos": partial(function, libmp.mpi_cos),
    "atan": partial(function, libmp.mpi_atan),
    "tan": lambda x: function(libmp.mpi_sin, x) / function(libmp.mpi_cos, x),
    "cot": lambda x: function(libmp.mpi_cos, x) / function(libmp.mpi_sin, x),
    "sinh": lambda x: (exp(x) - exp(-x)) / TWO,
    "cosh": lambda x: (exp(x) + exp(-x)) / TWO,
    "tanh": lambda x: ONE - TWO / (exp(TWO * x) + ONE),
    "Abs": abs,
    "sign": lambda x: between(Real(_signs(x)[0]), Real(_signs(x)[-1])),
    "floor": _floor,
    "ceiling": lambda x: -_floor(-x),
    "Mod": lambda x, y: x - y * _floor(x / y),
    "Min": lambda *values: reals.smallest(values),
    "Max": lambda *values: reals.largest(values),
}
_values: WeakKeyDictionary[Tree, Real] = WeakKeyDictionary()  # a parameter's tree is shared by all its uses


def value(tree: Tree) -> Real:
    if tree not in _values:
        _values[tree] = _modest(_computed(tree))
    return _values[tree]


def _computed(tree: Tree) -> Real:
    if tree.head == "number":
        return Real(tree.number)
    if tree.head == "Piecewise":
        cases = zip(tree.parts[::2], tree.parts[1::2], strict=True)
        chosen = next((formula for formula, condition in cases if holds(condition)), None)
        require(chosen is not None, "some case of a Piecewise applies")
        return value(chosen or tree)
    if isinstance(tree, Root):
        if not (equation := _ratio(tree.equation, ["_"])).has_degree_at_most(MAX_DEGREE):
            raise Beyond("CRootOf has no polynomial")
        return real_root(equation.top, tree.number)
    if tree.head not in _OPERATIONS:
        raise Beyond("this is not a constant")
    return _OPERATIONS[tree.head](*map(value, tree.parts))


def holds(condition: Tree) -> bool:
    """For a condition without variables."""
    head, parts = condition.head, condition.parts
    if head in ("and", "or"):
        return (all if head == "and" else any)(map(holds, parts))
    if head not in RELATIONS:
        return not holds(parts[0]) if head == "not" else head == "True"
    answers = {sign in RELATIONS[head] for sign in _signs(value(parts[0]) - value(parts[1]))}
    if len(answers) > 1:
        raise Beyond("intervals cannot decide a comparison of two constants")
    return answers.pop()


def acting(product: Tree) -> Sequence[Tree]:
    """The factors that count. As in a model file, a parameter that is 0 switches off those that vary."""
    constants = [part for part in product.parts if part.is_constant]
    is_off = any("parameter" in part.heads and value(part).is_zero for part in constants)
    return constants if is_off else product.parts


def _modest(number: Real) -> Real:
    if number.exact is None and any(abs(exponent) > MAX_MAGNITUDE_BITS for _, _, exponent, _ in number.box):
        raise _Absurd("a number in it is absurdly large or small")
    return number


def _ratio(tree: Tree, names: Sequence[str]) -> Ratio:
    if tree.is_constant:
        return Ratio.of(value(tree))
    if tree.head == "variable" and tree.name in names:
        return Ratio({(names.index(tree.name),): ONE})
    if tree.head in ("+", "*"):
        join, parts = (add, tree.parts) if tree.head == "+" else (mul, acting(tree))
        return reduce(lambda a, b: _small(join(a, b)), (_ratio(part, names) for part in parts))
    if tree.head not in ("-", "/", "^", *_OPERATIONS):
        raise Beyond("this is not a rational function")
    first, *rest = (_ratio(part, names) for part in tree.parts)
    if tree.head in ("-", "/"):
        return -first if tree.head == "-" else _small(first.inverse())
    if all(part.has_degree_at_most(0) for part in (first, *rest)):
        return Ratio.of(_modest(_OPERATIONS[tree.head](*(part.coefficient() for part in (first, *rest)))))
    if tree.head != "^" or not rest[0].has_degree_at_most(0):
        raise Beyond("this is not a rational function")
    _power(ONE, exponent := rest[0].coefficient())
    if exponent.is_zero:
        return Ratio(first.bottom, first.bottom)  # 1, wherever the base is defined
    if exponent.exact is None or exponent.exact.denominator != 1:
        raise Beyond("this is not a rational function")
    result = reduce(lambda a, b: _small(a * b), [first] * abs(int(exponent.exact)))
    return result if exponent > ZERO else _small(result.inverse())


def _small(ratio: Ratio) -> Ratio:
    for part in (ratio.top, ratio.bottom):
        if degree(part) > MAX_DEGREE or len(part) > MAX_TERMS:
            raise Beyond("this rational function is too long")
        for coefficient in part.values():
            _modest(coefficient)
    return ratio


class Expression:
    """The text of a coefficient or a rate, in the variables `state` and the other `names`."""

    def __init__(
        self, text: object, place: str, state: Sequence[str], names: Names | None = None, version: int = 1
    ) -> None:
        self.tree, self.text = parse(text, place, {**(names or {}), **variables(*state)}, version)
        self._place, self._state, self._version = place, state, version

    @cached_property
    def ratio(self) -> Ratio | None:
        """None if it is not a rational function of the state."""
        if self._version == 1 and self.tree.heads & _UNKNOWN_IN_FORMAT_1:
            return None
        try:
            return _ratio(self.tree, self._state)
        except _Absurd as error:
            raise InputError(self._place, str(error), "Rescale the model.") from None
        except Beyond:
            return None

    def constant(self) -> Real:
        """For an expression without variables."""
        if self.ratio is None:
            raise InputError(self._place, "this is not a number that the checker can evaluate", REMEDY)
        return self.ratio.coefficient()

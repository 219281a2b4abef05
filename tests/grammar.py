"""Random text from the whole grammar of model files, and its value by mpmath alone.

`expressions()` draws a `Text`. `str` of it is the text, and `.at({"x": Fraction(1, 3)})` is its value, a
Fraction or an mpf. That raises `Undefined`, or `Unclear` if a decision hangs on rounding or numbers explode.
"""

import math
import operator
from fractions import Fraction
from typing import NamedTuple

from hypothesis import strategies as st
from mpmath import MPContext

mp = MPContext()
mp.dps = 150
TINY, HUGE = mp.mpf(10) ** -60, mp.mpf(10) ** 40


class Undefined(Exception):
    pass


class Unclear(Exception):
    pass


class Text(NamedTuple):
    text: str
    at: object

    def __str__(self):
        return self.text

    def __repr__(self):
        return repr(self.text)


def real(u):
    return mp.mpf(u.numerator) / u.denominator if isinstance(u, Fraction) else u


def mixed(operation):
    def on(u, v):
        return (
            operation(u, v)
            if isinstance(u, Fraction) and isinstance(v, Fraction)
            else operation(real(u), real(v))
        )

    return on


add, sub, mul = map(mixed, (operator.add, operator.sub, operator.mul))


def sign(u):
    if not isinstance(u, Fraction) and abs(u) < TINY:
        raise Unclear
    return Fraction((u > 0) - (u < 0))


def need(condition):
    if not condition:
        raise Undefined


def divide(u, v):
    need(sign(v))
    return mixed(operator.truediv)(u, v)


def floor(u):
    if isinstance(u, Fraction):
        return Fraction(math.floor(u))
    nearest = int(mp.nint(u))
    return Fraction(nearest - (sign(u - nearest) < 0))


def power(u, v):
    if abs(real(v)) > 200:
        raise Unclear
    if isinstance(v, Fraction) and v.denominator == 1:
        need(v >= 0 or sign(u))
        return u ** int(v)
    if sign(u) == 0:
        need(sign(v) > 0)
        return Fraction(0)
    if sign(u) < 0:
        floor(v)  # unclear if v may be an integer
        raise Undefined
    return real(u) ** real(v)


def log(u):
    need(sign(u) > 0)
    return mp.log(real(u))


def smooth(name):
    def on(u):
        if abs(real(u)) > (80 if name in ("exp", "sinh", "cosh") else HUGE):
            raise Unclear
        return getattr(mp, name)(real(u))

    return on


exp, sin, cos, sinh, cosh = map(smooth, ("exp", "sin", "cos", "sinh", "cosh"))
ONE, HALF = Fraction(1), Fraction(1, 2)
SMOOTH = {
    **{
        f"{name}({{0}})": smooth(name)
        for name in ("exp", "sin", "cos", "atan", "sinh", "cosh", "tanh", "asinh")
    },
    "-({0})": operator.neg,
    "({0})^2": lambda u: u * u,
    "({0})^3": lambda u: u * u * u,
    "expm1({0})": lambda u: exp(u) - 1,
    "sech({0})": lambda u: 1 / cosh(u),
    "sigmoid({0})": lambda u: 1 / (1 + exp(-u)),
    "softplus({0})": lambda u: mp.log(1 + exp(u)),
    "sqrt(1 + ({0})^2)": lambda u: mp.sqrt(1 + real(u) ** 2),
}
KINKED = {
    "Abs({0})": abs,
    "relu({0})": lambda u: u if u > 0 else Fraction(0),
    "sqrt(({0})^2)": abs,
    "sqrt(({0})^2 + 2*({0}) + 1)": lambda u: [sign(u + 1), abs(u + 1)][1],
    "(({0})^4)^(1/4)": abs,
}
PARTIAL = {
    "log({0})": log,
    "log10({0})": lambda u: log(u) / mp.log(10),
    "log2({0})": lambda u: log(u) / mp.log(2),
    "log1p({0})": lambda u: log(u + 1),
    "sqrt({0})": lambda u: power(u, HALF),
    "({0})^(3/2)": lambda u: power(u, 3 * HALF),
    "({0})^(-1/3)": lambda u: power(u, -ONE / 3),
    "cbrt({0})": lambda u: mul(sign(u), power(abs(u), ONE / 3)),
    "tan({0})": lambda u: divide(sin(u), cos(u)),
    "cot({0})": lambda u: divide(cos(u), sin(u)),
    "sec({0})": lambda u: divide(ONE, cos(u)),
    "csc({0})": lambda u: divide(ONE, sin(u)),
    "csch({0})": lambda u: divide(ONE, sinh(u)),
    "coth({0})": lambda u: divide(cosh(u), sinh(u)),
}
STEPS = {
    "sign({0})": sign,
    "Heaviside({0})": lambda u: (1 + sign(u)) / 2,
    "floor({0})": floor,
    "ceiling({0})": lambda u: -floor(-u),
    "({0}) % 3": lambda u: sub(u, 3 * floor(u / 3)),
    "(2*Mod({0}, 3)) % 3": lambda u: (lambda v: sub(v, 3 * floor(v / 3)))(2 * sub(u, 3 * floor(u / 3))),
}
RING = {"({0}) + ({1})": add, "({0}) - ({1})": sub, "({0})*({1})": mul}
EXTREMA = {"Max({0}, {1})": mixed(max), "Min({0}, {1})": mixed(min)}
PARTIAL_PAIRS = {
    "({0})/({1})": divide,
    "({0})^({1})": power,
    "Mod({0}, {1})": lambda u, v: sub(u, mul(v, floor(divide(u, v)))),
}
RELATIONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
NUMBERS = {text: Fraction(text) for text in ("1", "2", "3", "-1", "-2", "1/2", "-3/2", "0.3", "7", "0")}
NUMBERS |= {"pi": +mp.pi, "e": +mp.e, "sqrt(2)": mp.sqrt(2), "pi/2": mp.pi / 2, "5%": Fraction(1, 20)}
NEAR_INTEGERS = {
    "log10(10^9 - 1)": mp.log10(10**9 - 1),
    "log2(2^70 + 1)": mp.log(2**70 + 1, 2),
    "sqrt(10^40 + 1) - 10^20": mp.sqrt(10**40 + 1) - 10**20,
    "exp(pi*sqrt(163)) - 262537412640768743": mp.exp(mp.pi * mp.sqrt(163)) - 262537412640768743,
    "tanh(50)": mp.tanh(50),
    "cos(1e-20)": mp.cos(mp.mpf(10) ** -20),
    "1 - 1e-30": 1 - Fraction(1, 10**30),
    "log10(1000)": Fraction(3),
    "sqrt(2) + sqrt(3) - sqrt(5 + 2sqrt(6))": Fraction(0),
    "sqrt(3 + 2sqrt(2)) - sqrt(2)": ONE,
}


def applied(table, *parts):
    def text(template, *arguments):
        def at(point):
            value = table[template](*(argument.at(point) for argument in arguments))
            if abs(real(value)) > HUGE:
                raise Unclear
            return value

        return Text(template.format(*arguments), at)

    return st.builds(text, st.sampled_from(list(table)), *parts)


def constants(table):
    return st.sampled_from([Text(text, lambda _, value=value: value) for text, value in table.items()])


def conditions(parts):
    def compared(name, left, right):
        return Text(
            f"{left} {name} {right}", lambda p: RELATIONS[name](sign(sub(left.at(p), right.at(p))), 0)
        )

    def joined(name, one, other):
        def at(point):
            undefined = 0
            for part in (one, other):
                try:
                    if part.at(point) == (name == "or"):
                        return name == "or"
                except Undefined:
                    undefined += 1
            need(not undefined)
            return name == "and"

        return Text(f"({one}) {name} ({other})", at)

    plain = st.builds(compared, st.sampled_from(list(RELATIONS)), parts, parts)
    negated = plain.map(lambda c: Text(f"not ({c})", lambda p: not c.at(p)))
    return st.one_of(plain, negated, st.builds(joined, st.sampled_from(["and", "or"]), plain, plain))


def cases(then, condition, otherwise):
    text = f"Piecewise(({then}, {condition}), ({otherwise}, True))"
    return Text(text, lambda p: (then if condition.at(p) else otherwise).at(p))


def expressions(names=("x",), depth=3, continuous=False):
    """With `continuous`, only text that is defined and locally Lipschitz everywhere."""
    variables = st.sampled_from([Text(name, operator.itemgetter(name)) for name in names])
    leaves = st.one_of(variables, variables.map(lambda v: v), constants(NUMBERS), constants(NEAR_INTEGERS))
    if depth == 0:
        return leaves
    parts = expressions(names, depth - 1, continuous)
    kinds = [
        applied(RING, parts, parts),
        applied(SMOOTH, parts),
        applied(KINKED, parts),
        applied(EXTREMA, parts, parts),
    ]
    if not continuous:
        kinds += [applied(PARTIAL, parts), applied(STEPS, parts), applied(PARTIAL_PAIRS, parts, parts)]
        kinds.append(st.builds(cases, parts, conditions(expressions(names, (depth - 1) // 2)), parts))
    return st.sampled_from([*kinds, kinds[0], leaves, variables]).flatmap(lambda kind: kind)


def absolute_values(u):
    """Spellings of |u|. The root is of u² multiplied out, if `u` is a sympy expression."""
    square = (u**2).expand() if hasattr(u, "expand") else f"({u})^2"
    return [f"Abs({u})", f"sqrt({square})", f"Max({u}, -({u}))", f"Piecewise((-({u}), {u} < 0), ({u}, True))"]

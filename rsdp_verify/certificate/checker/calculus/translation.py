"""From a tree to a form, and to the inequalities under which the tree is defined."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import reduce
from operator import mul
from typing import NamedTuple
from weakref import WeakKeyDictionary

from rsdp_verify.certificate.checker import reals
from rsdp_verify.certificate.checker.calculus.forms import (
    ONE,
    ZERO,
    Form,
    absolute,
    as_form,
    call,
    cases,
    power,
    total,
    variable,
)
from rsdp_verify.certificate.checker.calculus.intervals import enclosing
from rsdp_verify.certificate.checker.calculus.polynomials import real_root
from rsdp_verify.certificate.checker.calculus.values import Number, value
from rsdp_verify.certificate.checker.ledger import Absurd, Beyond, require
from rsdp_verify.certificate.checker.reals import Real
from rsdp_verify.certificate.checker.syntax import RELATIONS, Root, Tree

HALF = Fraction(1, 2)
MAX_EXPONENT = 1000
_constants: WeakKeyDictionary[Tree, Form] = WeakKeyDictionary()  # a parameter's tree is shared by its uses


class Need(NamedTuple):
    """form > 0 at every point, or form ≥ 0."""

    form: Form
    strict: bool = True


class Function(NamedTuple):
    """Each need is defined where those before it hold. Where all do, the tree equals `form`."""

    form: Form
    needs: tuple[Need, ...] = ()


def number(x: Real, label: str) -> Form:
    """The label must name this one number."""
    if x.exact is not None:
        return as_form(x.exact)
    atom = Number(
        "number", label=label if x is reals.PI else f"{label} {x.box}", ends=enclosing(x.lower, x.upper)
    )
    atom.real = x
    return atom.form


def translated(tree: Tree) -> Function:
    needs: list[Need] = []
    form = _form(tree, needs)
    return Function(form, tuple(dict.fromkeys(needs)))


def evaluated(tree: Tree) -> Real:
    """For a tree without variables."""
    return value(_form(tree, []))


def holds(condition: Tree) -> bool:
    """For a condition without variables."""
    if (answer := evaluated(condition).exact) is None:
        raise Beyond("intervals cannot decide a comparison of two constants")
    return answer == 1


def acting(product: Tree) -> Sequence[Tree]:
    """The factors that count. As in a model file, a parameter that is 0 switches off those that vary."""
    constants = [part for part in product.parts if part.is_constant]
    is_off = any("parameter" in part.heads and evaluated(part).is_zero for part in constants)
    return constants if is_off else product.parts


def chosen(condition: Form, yes: Form, no: Form) -> Form:
    """A condition is 1, 0, or `cases` of conditions."""
    if condition.rational is not None:
        return yes if condition.rational else no
    switch, *branches = condition.terms[0][0][0][0].arguments
    return cases(switch, *(chosen(branch, yes, no) for branch in branches))


def _guarded(tree: Tree, condition: Form, needs: list[Need]) -> Form:
    """The tree is looked at only where the condition holds."""
    if condition == ZERO:
        return ZERO
    function = translated(tree)
    needs += [Need(chosen(condition, need.form, ONE), need.strict) for need in function.needs]
    return function.form


def _form(tree: Tree, needs: list[Need]) -> Form:
    if tree.head == "number":
        return as_form(tree.number)
    if not tree.is_constant:
        return _by_its_head(tree, needs)
    if tree not in _constants:
        exact = value(form := _by_its_head(tree, needs)).exact
        _constants[tree] = form if exact is None else as_form(exact)
    return _constants[tree]


def _need(needs: list[Need], need: Need, words: str) -> None:
    """That of a constant is settled at once."""
    if "variable" in need.form.heads:
        needs.append(need)
    else:
        require(value(need.form) > reals.ZERO if need.strict else value(need.form) >= reals.ZERO, words)


def _by_its_head(tree: Tree, needs: list[Need]) -> Form:
    head = tree.head
    if head in ("True", "False"):
        return as_form(int(head == "True"))
    if head in ("and", "or"):
        result, settled = (ONE, ZERO) if head == "and" else (ZERO, ONE)
        for part in tree.parts:
            is_open = result if head == "and" else chosen(result, ZERO, ONE)
            result = chosen(is_open, _guarded(part, is_open, needs), settled)
        return result
    if head == "Piecewise":
        return _piecewise(tree, needs)
    if head == "variable":
        return variable(tree.name).form
    if isinstance(tree, Root):
        equation = translated(tree.equation)
        require(not equation.needs, "CRootOf has a rational polynomial")
        return number(real_root(equation.form, tree.number), tree.name)
    return _applied(
        head, [_form(part, needs) for part in (acting(tree) if head == "*" else tree.parts)], needs
    )


def _piecewise(tree: Tree, needs: list[Need]) -> Form:
    is_open, branches = ONE, []
    for formula, part in zip(tree.parts[::2], tree.parts[1::2], strict=True):
        condition = _guarded(part, is_open, needs)
        branches.append((condition, _guarded(formula, chosen(is_open, condition, ZERO), needs)))
        is_open = chosen(is_open, chosen(condition, ZERO, ONE), ZERO)
    _need(needs, Need(chosen(is_open, ZERO, ONE)), "some case of a Piecewise applies")
    return reduce(lambda rest, branch: chosen(branch[0], branch[1], rest), reversed(branches), ZERO)


def _applied(head: str, parts: list[Form], needs: list[Need]) -> Form:
    def to_the(u: Form, e: Fraction | int) -> Form:
        for need in needs_of_power(u, e):
            _need(needs, need, "a divisor is not 0" if e.denominator == 1 else "a square root is real")
        return power(u, e)

    def log(u: Form) -> Form:
        _need(needs, Need(u), "a logarithm is real")
        return call("log", u)

    u, v = (parts[0], parts[-1]) if parts else (ONE, ONE)
    if head in RELATIONS:
        return cases(u - v, *(as_form(int(sign in RELATIONS[head])) for sign in (-1, 0, 1)))
    match head:
        case "parameter":
            return u
        case "pi":
            return number(reals.PI, "pi")
        case "not":
            return chosen(u, ZERO, ONE)
        case "+" | "*" | "-":
            return total(parts) if head == "+" else reduce(mul, parts) if head == "*" else -u
        case "/" | "sqrt":
            return to_the(u, -1 if head == "/" else HALF)
        case "^" if "variable" not in v.heads and not abs(value(v)) <= Real(MAX_EXPONENT):
            raise Absurd(f"an exponent is beyond ±{MAX_EXPONENT}")
        case "^" if v.rational is not None:
            return to_the(u, v.rational)
        case "^":
            return call("exp", v * log(u))
        case "log":
            return log(u)
        case "E" | "exp" | "sin" | "cos" | "atan" | "tanh":
            return call("exp" if head == "E" else head, u)
        case "tan" | "cot":
            top, bottom = ("sin", "cos") if head == "tan" else ("cos", "sin")
            return call(top, u) * to_the(call(bottom, u), -1)
        case "sinh" | "cosh":
            return (call("exp", u) + call("exp", -u) * (1 if head == "cosh" else -1)) * HALF
        case "Abs" | "sign":
            return absolute(u) if head == "Abs" else cases(u, -ONE, ZERO, ONE)
        case "Max":  # with the mean at a tie, the slope there lies between those on its two sides
            return reduce(lambda a, b: cases(a - b, b, (a + b) * HALF, a), parts)
        case "Min":
            return reduce(lambda a, b: cases(a - b, a, (a + b) * HALF, b), parts)
        case "floor" | "ceiling":
            return u - call("frac", u) if head == "floor" else u + call("frac", -u)
        case "Mod":
            return v * call("frac", u * to_the(v, -1))
    raise Beyond(f"{head} has no meaning here")


def needs_of_power(u: Form, e: Fraction | int) -> Iterator[Need]:
    if e.denominator > 1:
        yield Need(u, strict=e < 0)
    elif e < 0:
        yield Need(power(u, 2))

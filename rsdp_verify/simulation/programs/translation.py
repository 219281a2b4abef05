"""From a regime's sympy coefficients to a program for one step, and the numbers that it reads.

Whatever does not depend on the state becomes a number in a table. Regimes and models of one form
then share one kernel, whatever their parameters, their step size and their regime index.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cache, reduce
from typing import NamedTuple

import sympy as sp
from sympy.logic.boolalg import Boolean

from rsdp_verify.errors import InputError
from rsdp_verify.model.coordinates import middle
from rsdp_verify.model.domain import Box
from rsdp_verify.model.regime import Regime
from rsdp_verify.schemes.factors.base import State
from rsdp_verify.schemes.scheme import STEP, Explicit, Implicit, Stage
from rsdp_verify.simulation.kernels.layout import Kind, Program
from rsdp_verify.simulation.programs.derivatives import slopes
from rsdp_verify.simulation.programs.exponentials import without_overflow

DRIFT = -1
_LARGEST_MULTIPLIED_POWER = 16
_MOST_TERMS_KEPT_DENSE = 18

_SAME_NAME = ("exp", "log", "sin", "cos", "tan", "atan", "sinh", "cosh", "tanh", "sign", "floor", "ceiling")
_FUNCTIONS = {name: name for name in _SAME_NAME} | {"Abs": "abs", "Mod": "mod", "Not": "not"}
_FOLDS = {sp.Add: "add", sp.Mul: "multiply", sp.Min: "min", sp.Max: "max", sp.And: "and"}

# A component of the step is a sum over factors g(x), each with a weight for δ (DRIFT) and for each ΔW_k.
Weights = dict[sp.Expr, dict[int, sp.Expr]]


class Number(NamedTuple):
    """The table entry offset + value δ^power."""

    value: sp.Basic
    power: float = 0
    offset: float = 0


class Step(NamedTuple):
    program: Program
    numbers: tuple[Number, ...]


def translate(regimes: Sequence[Sequence[Stage]], domain: Box, noise_dimension: int) -> list[Step]:
    """One step for each regime, from its stages. An equation is solved within the domain."""
    state = domain.state
    writers = [_Writer(state, noise_dimension) for _ in regimes]
    for stages in zip(*regimes, strict=True):
        if isinstance(stages[0], Explicit):
            split = _alike([stage.coefficients for stage in stages], state)
            for writer, components in zip(writers, split, strict=True):
                writer.explicit(components)
        elif isinstance(stages[0], Implicit):
            reversals = [Regime(tuple(-b for b in stage.drift), ((),) * len(state)) for stage in stages]
            for writer, components in zip(writers, _alike(reversals, state), strict=True):
                writer.implicit(components, domain)
        else:
            for writer, stage in zip(writers, stages, strict=True):
                writer.mapped(stage.image)
    return [writer.step() for writer in writers]


def _alike(regimes: Sequence[Regime], state: State) -> list[list[Weights]]:
    """By regime and component. Affine terms that a regime lacks get weight 0, so that forms agree."""
    n, m = len(state), len(regimes[0].diffusion[0])
    split = [[_weights(regime, row, state) for row in range(n)] for regime in regimes]
    affine = (sp.S.One, *state)
    dense = n * (n + 1) * (m + 1) <= _MOST_TERMS_KEPT_DENSE
    for row in range(n):
        for factor in affine:
            used = {source for regime in split for source in regime[row].get(factor, ())}
            if dense and (used - {DRIFT} or factor == 1):
                used.update(range(m))
            if dense or factor in (1, state[row]):
                used.add(DRIFT)
            for regime in split:
                for source in used:
                    regime[row].setdefault(factor, {}).setdefault(source, sp.S.Zero)
    return split


def is_affine(stage: Stage, state: State) -> bool:
    """Whether it is written with affine functions of the state."""
    if not isinstance(stage, Explicit):
        stage = Explicit(Regime(stage[0], ((),) * len(state)))
    return all(set(_weights(stage.coefficients, row, state)) <= {1, *state} for row in range(len(state)))


def _weights(regime: Regime, row: int, state: Sequence[sp.Symbol]) -> Weights:
    weights: Weights = {}
    variables = frozenset((*state, STEP))

    def collect(expression: sp.Expr, weight: sp.Expr, source: int) -> None:
        for term in sp.Add.make_args(expression):
            factors = sp.Mul.make_args(term)
            varying = [factor for factor in factors if factor.free_symbols & variables]
            constant = sp.Mul(weight, *(factor for factor in factors if factor not in varying))
            factor = sp.Mul(*varying)
            if factor.is_Add:
                collect(factor, constant, source)
            elif constant != 0:
                by_source = weights.setdefault(factor, {})
                by_source[source] = by_source.get(source, 0) + constant

    for source, expression in enumerate((regime.drift[row], *regime.diffusion[row]), DRIFT):
        collect(without_overflow(expression, variables), sp.S.One, source)
    return weights


class _Writer:
    """Writes the instructions of one step; a method returns the position of the value that it computed."""

    def __init__(self, state: Sequence[sp.Symbol], noise_dimension: int) -> None:
        self._noise_dimension, self._stages = noise_dimension, list[Program]()
        self._state = {symbol: k for k, symbol in enumerate(state)}
        self._positions: dict[tuple[str, tuple[int, ...]], int] = {}
        self._known: dict[sp.Basic, int] = {}
        self._numbers: list[Number] = []

    def explicit(self, components: Sequence[Weights]) -> None:
        self._move_to(map(self._component, components, self._state))

    def mapped(self, image: Sequence[sp.Expr]) -> None:
        self._move_to(map(self._value, image))

    def _move_to(self, results: Iterable[int]) -> None:
        """The next stage reads these as the state."""
        self._known = dict(zip(self._state, results, strict=True))

    def implicit(self, components: Sequence[Weights], domain: Box) -> None:
        """The components are those of g(Z) = Z − δ drift(Z)."""
        self._end_map()
        image = list(map(self._component, components, self._state))
        instructions, constant = list(self._positions), cache(lambda c: self._value(sp.Rational(c)))
        columns = [slopes(instructions, k, self._emit, constant) for k in self._state.values()]
        jacobian = [column.get(g, constant(0)) for g in image for column in columns]
        sizes = list(map(self._size, components))
        is_linear = domain.is_whole_space and all(set(c) <= {1, *self._state} for c in components)
        if not domain.is_whole_space:
            inside = self._value(sp.And(*(sp.Gt(g, 0, evaluate=False) for g in domain.constraints)))
            image[0] = self._emit("choose", inside, image[0], self._emit("undefined"))
        anchor = [self._value(middle(*ends)) for ends in domain]
        self._end_stage([*image, *jacobian, *sizes, *anchor], "linear equation" if is_linear else "equation")

    def _size(self, weights: Weights) -> int:
        """The scale of a component's rounding error. A function counts 1 more, as its terms may cancel."""
        total = self._number(Number(abs(weights[sp.S.One][DRIFT]), 1))
        for factor, by_source in self._in_order(weights):
            size = self._emit("abs", self._value(factor))
            size = size if factor.is_Symbol else self._emit("add", size, self._value(sp.S.One))
            total = self._emit("fma", self._number(Number(abs(by_source[DRIFT]), 1)), size, total)
        return total

    def _end_map(self) -> None:
        if self._positions:
            self._end_stage(list(map(self._value, self._state)), "map")

    def _end_stage(self, results: Sequence[int], kind: Kind) -> None:
        sizes = len(self._state), self._noise_dimension
        self._stages.append(Program(*sizes, tuple(self._positions), tuple(results), kind))
        self._positions, self._known = {}, {}

    def step(self) -> Step:
        self._end_map()
        program = reduce(lambda rest, stage: stage._replace(following=rest), reversed(self._stages))
        return Step(program, tuple(self._numbers))

    def _in_order(self, weights: Weights) -> list[tuple[sp.Expr, dict[int, sp.Expr]]]:
        """Slow factors come last, so that the rest is summed while they are computed."""
        factors = sorted(weights.keys() - {1}, key=lambda g: (not g.is_Symbol, self._form(g), str(g)))
        return [(factor, weights[factor]) for factor in factors]

    def _component(self, weights: Weights, own: sp.Symbol) -> int:
        total = self._weight(weights[sp.S.One], 0)
        for factor, by_source in self._in_order(weights):
            weight = self._weight(by_source, 1 if factor == own else 0)
            total = self._emit("fma", weight, self._value(factor), total)
        return total

    def _weight(self, by_source: dict[int, sp.Expr], offset: float) -> int:
        total = self._number(Number(by_source[DRIFT], 1, offset)) if DRIFT in by_source else None
        for k in sorted(by_source.keys() - {DRIFT}):
            pair = self._number(Number(by_source[k], 0.5)), self._emit("noise", k)
            total = self._emit("multiply", *pair) if total is None else self._emit("fma", *pair, total)
        assert total is not None
        return total

    def _emit(self, operation: str, *operands: int) -> int:
        return self._positions.setdefault((operation, operands), len(self._positions))

    def _number(self, number: Number) -> int:
        self._numbers.append(number)
        return self._emit("numbers", len(self._numbers) - 1)

    def _is_constant(self, expression: sp.Basic) -> bool:
        return bool(expression.free_symbols.isdisjoint((*self._state, STEP)))

    def _form(self, expression: sp.Basic) -> str:
        """A sort key that ignores names and numbers, which sympy's own order of terms does not."""
        if self._is_constant(expression):
            return ""
        if expression.is_Symbol:
            return f"{self._state.get(expression, -1):06}"
        return f"{type(expression).__name__}({','.join(sorted(map(self._form, expression.args)))})"

    def _value(self, expression: sp.Basic) -> int:
        if self._is_constant(expression):
            return self._number(Number(expression))
        if expression not in self._known:
            self._known[expression] = self._compute(expression)
        return self._known[expression]

    def _compute(self, expression: sp.Basic) -> int:
        kind, arguments = expression.func, expression.args
        if expression == STEP:
            return self._number(Number(sp.S.One, 1))
        if expression.is_Symbol:
            return self._emit("state", self._state[expression])
        if kind in _FOLDS:
            return self._fold(_FOLDS[kind], map(self._value, sorted(arguments, key=self._form)))
        if kind.__name__ in _FUNCTIONS:
            return self._emit(_FUNCTIONS[kind.__name__], *map(self._value, arguments))
        if kind is sp.Pow:
            return self._power(self._value(expression.base), expression.exp)
        if kind is sp.Piecewise:
            result = self._emit("undefined")
            for value, condition in reversed(arguments):
                result = self._emit("choose", self._value(condition), self._value(value), result)
            return result
        if isinstance(expression, Boolean):
            return self._condition(expression)
        raise _unsupported(expression)

    def _fold(self, operation: str, values: Iterable[int]) -> int:
        return reduce(lambda a, b: self._emit(operation, a, b), values)

    def _power(self, base: int, exponent: sp.Expr) -> int:
        if not (exponent.is_Rational and exponent.q <= 2 and abs(exponent.p) <= _LARGEST_MULTIPLIED_POWER):
            return self._emit("power", base, self._value(exponent))
        whole, half = divmod(abs(exponent.p), exponent.q)
        factors = [self._emit("sqrt", base)] if half else []
        while whole:
            if whole % 2:
                factors.append(base)
            whole //= 2
            base = self._emit("multiply", base, base)
        product = self._fold("multiply", factors)
        return self._emit("reciprocal", product) if exponent < 0 else product

    def _condition(self, condition: Boolean) -> int:
        if isinstance(condition, sp.Or):
            denials = (self._emit("not", self._value(part)) for part in condition.args)
            return self._emit("not", self._fold("and", denials))
        if isinstance(condition, sp.ITE):
            return self._emit("choose", *map(self._value, condition.args))
        if not condition.is_Relational:
            return self._value(condition.to_nnf(simplify=False))
        left, right = map(self._value, condition.args)
        if condition.rel_op in (">", "<="):
            left, right = right, left
        test = self._emit("equal" if condition.rel_op in ("==", "!=") else "less", left, right)
        return self._emit("not", test) if condition.rel_op in ("<=", ">=", "!=") else test


def _unsupported(expression: sp.Basic) -> InputError:
    return InputError(
        "the coefficients",
        f"{type(expression).__name__} cannot be simulated",
        "Write it with elementary functions, Abs, Min, Max, sign or Piecewise.",
    )

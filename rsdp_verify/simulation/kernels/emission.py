"""A program as LLVM instructions, for one path or for several in the lanes of a vector.

Memory holds each entry for all paths side by side. A path's result never depends on the other lanes.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, reduce
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from rsdp_verify.simulation.kernels.lanes import FAMILIES, WIDTH, Lanes, in_lanes
from rsdp_verify.simulation.kernels.layout import INPUTS, Program
from rsdp_verify.simulation.kernels.operations import OPERATIONS

_INDEX = ir.IntType(32)
_ON_VECTORS: dict[str, Callable[..., Any]] = {
    "add": Lanes.add,
    "multiply": Lanes.multiply,
    "fma": Lanes.fma,
    "abs": lambda lanes, x: lanes.call("fabs", x),
    "sqrt": lambda lanes, x: lanes.call("sqrt", x),
    "reciprocal": lambda lanes, x: lanes.builder.fdiv(lanes.vector(1.0), x),
}


@dataclass(frozen=True)
class Emitter:
    """Its values are doubles if `paths` is 1, and vectors of them otherwise."""

    context: Any
    builder: Any
    paths: int

    def shaped(self, element: Any) -> Any:
        return element if self.paths == 1 else ir.VectorType(element, self.paths)

    def constant(self, value: float) -> Any:
        return self.shaped(ir.DoubleType())(value if self.paths == 1 else [value] * self.paths)

    def bits(self, truths: Any) -> Any:
        """An integer with a bit for each path."""
        return self.builder.zext(self.builder.bitcast(truths, ir.IntType(self.paths)), ir.IntType(64))

    def any(self, truths: Any) -> Any:
        return self.builder.icmp_unsigned("!=", self.bits(truths), ir.IntType(64)(0))

    def load(self, memory: Any, k: int) -> Any:
        return self.builder.load(self._address(memory, k), align=8)

    def store(self, memory: Any, values: Sequence[Any]) -> None:
        for k, value in enumerate(values):
            self.builder.store(value, self._address(memory, k), align=8)

    def _address(self, memory: Any, k: int) -> Any:
        first = cgutils.gep(self.builder, memory, k * self.paths)
        return self.builder.bitcast(first, self.shaped(ir.DoubleType()).as_pointer())

    def call(self, name: str, *operands: Any) -> Any:
        if self.paths == 1:
            return self._scalar(name, *operands)
        if name in _ON_VECTORS:
            return _ON_VECTORS[name](Lanes(self.builder, self.paths), *operands)
        return self._by_path(name, *operands)

    def results(self, program: Program, state: Sequence[Any], numbers: Any, noise: Any = None) -> list[Any]:
        values: dict[int, Any] = {}
        for group in _schedule(program):
            instructions = [program.instructions[k] for k in group]
            name, operands = instructions[0]
            if name == "state":
                values[group[0]] = state[operands[0]]
            elif name in INPUTS:
                values[group[0]] = self.load(numbers if name == "numbers" else noise, operands[0])
            elif name in FAMILIES:
                names, arguments = zip(*((name, values[k]) for name, (k,) in instructions), strict=True)
                values.update(zip(group, self._family(names, arguments), strict=True))
            else:
                values[group[0]] = self.call(name, *(values[k] for k in operands))
        return [values[k] for k in program.results]

    def _family(self, names: Sequence[str], arguments: Sequence[Any]) -> list[Any]:
        """One path has its calls side by side in a vector, and several have a vector for each call."""
        builder, calls = self.builder, list(zip(names, arguments, strict=True))
        if self.paths == 1:
            return in_lanes(builder, calls, self._scalar)
        lanes = Lanes(builder, self.paths)
        found = [FAMILIES[name](lanes, x, [name] * self.paths, names) for name, x in calls]
        places = [cgutils.alloca_once_value(builder, value) for value, _ in found]
        is_trusted = reduce(builder.and_, (trusted for _, trusted in found))
        with builder.if_then(self.any(builder.not_(is_trusted)), likely=False):
            for place, call in zip(places, calls, strict=True):
                builder.store(builder.select(is_trusted, builder.load(place), self._by_path(*call)), place)
        return list(map(builder.load, places))

    def _by_path(self, name: str, *operands: Any) -> Any:
        vector = self.constant(0.0)
        for lane in map(_INDEX, range(self.paths)):
            own = self._scalar(name, *(self.builder.extract_element(operand, lane) for operand in operands))
            vector = self.builder.insert_element(vector, own, lane)
        return vector

    def _scalar(self, name: str, *operands: Any) -> Any:
        typing = self.context.typing_context
        function = typing.resolve_value_type(OPERATIONS[name])
        signature = function.get_call_type(typing, (types.float64,) * len(operands), {})
        return self.context.get_function(function, signature)(self.builder, operands)


@cache
def _schedule(program: Program) -> list[list[int]]:
    """The instructions in groups, in an order in which they can run. A group of several shares a vector."""
    depths: list[int] = []
    for name, operands in program.instructions:
        below = 0 if name in INPUTS else max((depths[k] for k in operands), default=0)
        depths.append(below + (name in FAMILIES))
    groups: list[list[int]] = []
    for depth in range(max(depths) + 1):
        family_of = {k: FAMILIES.get(program.instructions[k][0]) for k, d in enumerate(depths) if d == depth}
        for family in dict.fromkeys(FAMILIES.values()):
            members = [k for k in family_of if family_of[k] is family]
            groups += [members[first : first + WIDTH] for first in range(0, len(members), WIDTH)]
        groups += [[k] for k in family_of if family_of[k] is None]
    return groups

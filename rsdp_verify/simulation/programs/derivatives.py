"""The derivatives of a program's values, by the chain rule on its instructions.

At a kink this gives one of the two slopes, which is all that Newton's iteration needs.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

Emit = Callable[..., int]
Instruction = tuple[str, tuple[int, ...]]


def slopes(
    instructions: Sequence[Instruction], variable: int, emit: Emit, constant: Callable[[float], int]
) -> dict[int, int]:
    """By position, where the derivative in that state variable is not plainly zero."""
    found: dict[int, int] = {}
    for position, (name, operands) in enumerate(instructions):
        if name == "state" and operands == (variable,):
            found[position] = constant(1)
        elif name in ("min", "max", "choose") and found.keys() & set(operands[-2:]):
            ordered = operands if name == "min" else operands[::-1]
            condition = operands[0] if name == "choose" else emit("less", *ordered)
            found[position] = emit("choose", condition, *(found.get(k, constant(0)) for k in operands[-2:]))
        elif name not in _FLAT:
            pairs = [
                (_partial(name, place, position, operands, emit, constant), found[k])
                for place, k in enumerate(operands)
                if k in found
            ]
            if pairs:
                found[position] = _sum_of_products(pairs, emit, constant(1))
    return found


_FLAT = (
    *("state", "numbers", "noise", "sign", "floor", "ceiling"),
    *("less", "equal", "not", "and", "min", "max", "choose"),
)


def _sum_of_products(pairs: Sequence[tuple[int, int]], emit: Emit, one: int) -> int:
    """Terms with the factor 1 come first, so that each true product is fused with the sum so far."""
    first, *others = sorted(([k for k in pair if k != one] or [one] for pair in pairs), key=len)
    total = emit("multiply", *first) if len(first) == 2 else first[0]
    for factors in others:
        total = emit("fma" if len(factors) == 2 else "add", *factors, total)
    return total


def _partial(
    name: str, place: int, value: int, operands: Sequence[int], emit: Emit, constant: Callable[[float], int]
) -> int:
    """The derivative of one operation, whose result is `value`, in the operand at `place`."""
    u, last = operands[0], operands[-1]

    def scaled(factor: float, k: int) -> int:
        return emit("multiply", constant(factor), k)

    def over(a: int, b: int) -> int:
        return emit("multiply", a, emit("reciprocal", b))

    rules: dict[str, Callable[[], int]] = {
        "add": lambda: constant(1),
        "multiply": lambda: operands[1 - place],
        "fma": lambda: constant(1) if place == 2 else operands[1 - place],
        "abs": lambda: emit("sign", u),
        "reciprocal": lambda: scaled(-1, emit("multiply", value, value)),
        "sqrt": lambda: over(constant(0.5), value),
        "exp": lambda: value,
        "log": lambda: emit("reciprocal", u),
        "sin": lambda: emit("cos", u),
        "cos": lambda: scaled(-1, emit("sin", u)),
        "tan": lambda: emit("fma", value, value, constant(1)),
        "atan": lambda: emit("reciprocal", emit("fma", u, u, constant(1))),
        "sinh": lambda: emit("cosh", u),
        "cosh": lambda: emit("sinh", u),
        "tanh": lambda: emit("fma", scaled(-1, value), value, constant(1)),
        "mod": lambda: scaled(-1, emit("floor", over(u, last))) if place else constant(1),
        "power": lambda: (
            emit("multiply", value, emit("log", u))
            if place
            else emit("multiply", last, emit("power", u, emit("add", last, constant(-1))))
        ),
    }
    return rules[name]()

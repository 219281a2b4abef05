"""Checks on the arguments that the simulation functions share."""

from __future__ import annotations

import math

import numpy as np
import sympy as sp

from rsdp_verify.errors import InputError
from rsdp_verify.exact.signs import sign
from rsdp_verify.model.coordinates import middle
from rsdp_verify.model.language.values import as_list, exact_number
from rsdp_verify.model.messages import counted, quoted, shown
from rsdp_verify.model.model import Model
from rsdp_verify.simulation.floats import Floats, float_ends, to_float

MOST_STEPS = 10**15
_LAST_STARTING_REGIME = 10**6
_MOST_STORED_NUMBERS = 2**28


def numeric_model(model: object) -> Model:
    if not isinstance(model, Model):
        raise InputError("model", f"{quoted(model)} is not a Model", "Make one with rv.Model or rv.load.")
    model.require_numeric()
    return model


def whole_number(value: object, place: str, *, least: int = 1, most: int = MOST_STEPS) -> int:
    number = exact_number(value, place)
    if not number.is_Integer or not least <= number <= most:
        remedy = f"Give a whole number from {least} to {most:,}."
        raise InputError(place, f"{shown(number)} is not allowed", remedy)
    return int(number)


def seed_number(value: object) -> int:
    return whole_number(value, "seed", least=0, most=2**128 - 1)


def exact_step(value: object, place: str = "delta") -> sp.Expr:
    number = exact_number(value, place)
    if sign(number) != 1:
        raise InputError(place, f"{shown(number)} is not positive", "Give a number > 0, such as 0.01.")
    if not 1e-150 <= to_float(number) <= 1e150:
        cause = f"{shown(number.evalf(3))} is beyond the reach of floating point"
        raise InputError(place, cause, "Give a number between 1e-150 and 1e150.")
    return number


def step_size(value: object, place: str = "delta") -> float:
    return to_float(exact_step(value, place))


def starting_regime(model: Model, value: object) -> int:
    return whole_number(value, "regime", most=model.chain.size or _LAST_STARTING_REGIME)


def point(model: Model, value: object, place: str) -> Floats:
    """A starting point; by default all ones where the domain allows, as 0 is often a fixed point."""
    if value is None:
        ends = [(float_ends(own), middle(*own)) for own in model.domain]
        return np.array([1.0 if lower < 1 < upper else to_float(inside) for (lower, upper), inside in ends])
    entries = as_list(value)
    entries = [value] if entries is None else entries
    if len(entries) != model.dimension:
        cause = f"it has {counted(len(entries), 'entry', 'entries')}, but the state has {model.dimension}"
        raise InputError(place, cause, "Give one number for each state variable, with a point for decimals.")
    # A sympy vector is a column, whose rows have one entry each.
    entries = [row[0] if (row := as_list(entry)) and len(row) == 1 else entry for entry in entries]
    coordinates = [to_float(exact_number(entry, place)) for entry in entries]
    if not all(map(math.isfinite, coordinates)):
        raise InputError(place, "an entry is too large for floating point", "Start nearer to the origin.")
    model.domain.require_inside([sp.Rational(repr(x)) for x in coordinates], place)
    return np.array(coordinates)


def require_storable(numbers: int) -> None:
    if numbers > _MOST_STORED_NUMBERS:
        raise InputError(
            "paths",
            f"the run would keep {numbers:,} numbers in memory, over the limit of {_MOST_STORED_NUMBERS:,}",
            "Use fewer paths, or keep fewer of their steps.",
        )

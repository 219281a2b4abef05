"""Limits on input, far above real use, so that an absurd input is refused quickly."""

from __future__ import annotations

from rsdp_verify.errors import InputError

MAX_FILE_BYTES = 32 * 2**20
MAX_REGIMES = 1000
MAX_DIMENSION = 100
MAX_PARAMETERS = 1000
MAX_JUMPS = 100
MAX_JUMP_LENGTH = 1000
MAX_EXPRESSION_CHARACTERS = 20_000
MAX_EXPRESSION_NODES = 20_000
MAX_NESTING = 32
MAX_EXTREMUM_ARGUMENTS = 32
MAX_EXPONENT = 1000
MAX_EXPONENTIAL_ARGUMENT = 100_000
MAX_NUMBER_DIGITS = 2000
MAX_STATIONARY_TERMS = 3000
MAX_DIGITS = 1000  # of a requested enclosure


def require_at_most(count: int, limit: int, things: str, place: str) -> None:
    if count > limit:
        raise InputError(place, f"{count:,} {things} are over the limit of {limit:,}", "Use fewer.")

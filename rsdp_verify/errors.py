"""The errors that the toolkit raises on purpose."""

from __future__ import annotations

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input: where it is, what is wrong with it, and what to do."""

    def __init__(self, place: str, cause: str, remedy: str) -> None:
        super().__init__(place, cause, remedy)
        self.place = place
        self.cause = cause
        self.remedy = remedy

    def __str__(self) -> str:
        return f"{self.place}: {self.cause}. {self.remedy}"

    def within(self, outer_place: str) -> InputError:
        return InputError(f"{outer_place}, {self.place}", self.cause, self.remedy)


class Failure(RuntimeError):
    """The toolkit or the machine failed. That says nothing about the model."""


class WriteFailure(InputError, Failure):
    """The disk could not store a file. Like every error about an output path, it is an `InputError`."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that proposes the nearest choice, ready to go before a remedy; empty if none is near."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    nearest = get_close_matches(word.lower(), by_lower_case, n=1)
    return f"Did you mean '{by_lower_case[nearest[0]]}'? " if nearest else ""

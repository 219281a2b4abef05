"""A claim as its author writes it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass

from rsdp_verify.errors import InputError
from rsdp_verify.exact.verdict import Status
from rsdp_verify.model.io.reader import check_keys
from rsdp_verify.model.language.names import hint
from rsdp_verify.model.messages import quoted

_KEYS = ("source", "says", "for", "expect")


@dataclass(frozen=True)
class Claim:
    """A statement about a model, for `audit` to decide.

    Args:
        says: The statement, such as "holds(ergodic)" or "mean_beta < 0".
        for_: A condition on parameters. The claim is made for every value that satisfies it.
        source: A label, such as the number of a lemma.
        expect: The status that it should get: "proved", "refuted" or "undecided".

    Examples:
        >>> print(rv.Claim("holds(ergodic)", for_="0 < gamma < 2"))
        holds(ergodic) for 0 < gamma < 2
    """

    says: str
    _: KW_ONLY
    for_: str | None = None
    source: str = ""
    expect: str = "proved"

    def __post_init__(self) -> None:
        texts = {"says": self.says, "source": self.source, "expect": self.expect}
        for key, value in (texts if self.for_ is None else texts | {"for": self.for_}).items():
            if not isinstance(value, str):
                raise InputError(key, f"{quoted(value)} is not text", "Give one string, in quotes.")
        statuses = [status.value for status in Status]
        if self.expect.strip().lower() not in statuses:
            remedy = f"{hint(self.expect, statuses)}The verdicts are {', '.join(statuses)}."
            raise InputError("expect", f"{quoted(self.expect)} is not a verdict", remedy)

    @property
    def expected(self) -> Status:
        return Status(self.expect.strip().lower())

    def __str__(self) -> str:
        return " ".join((self.says if self.for_ is None else f"{self.says} for {self.for_}").split())


def as_claim(given: object, place: str) -> Claim:
    """From a `Claim`, the text of `says`, or a table with the keys of a model file."""
    if isinstance(given, Claim):
        return given
    if isinstance(given, str):
        return Claim(given)
    if not isinstance(given, Mapping):
        raise InputError(place, f"{quoted(given)} is not a claim", "Give text, a dict or a Claim.")
    table = {str(key): value for key, value in given.items()}
    check_keys(table, _KEYS, ("says",), place)
    try:
        return Claim(**{"for_" if key == "for" else key: value for key, value in table.items()})
    except InputError as error:
        raise error.within(place) from None

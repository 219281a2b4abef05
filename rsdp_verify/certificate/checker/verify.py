"""`recheck`: from a certificate to its verdict."""

from __future__ import annotations

import os
from collections.abc import Iterable
from math import inf
from typing import Any

from rsdp_verify.certificate.checker import format_1
from rsdp_verify.certificate.checker.document import REMEDY, Fields, as_it_is, load, read
from rsdp_verify.certificate.checker.ledger import Ledger, Rejected, Stopped, limited
from rsdp_verify.certificate.checker.model import CountableModel, FiniteModel
from rsdp_verify.certificate.checker.result import Conclusion, Recheck
from rsdp_verify.certificate.checker.rules import format_2
from rsdp_verify.errors import InputError

WORK_LIMIT, WORK_FOR_EACH_BYTE = 30_000_000, 500
_COMMON = dict.fromkeys(("format", "model", "constants?", "criteria", "step?"), as_it_is)
_OUTLINES: dict[int, Fields] = {1: _COMMON | format_1.OUTLINE, 2: _COMMON | format_2.OUTLINE}


def recheck(certificate: str | os.PathLike[str] | dict[str, Any], *, timeout: float | None = None) -> Recheck:
    """Verifies a certificate without the provers.

    Args:
        certificate: Its path, or its JSON object. A malformed one raises `InputError`.
        timeout: The seconds after which to stop. It takes the place of the work limit, which is the same on
            every machine and allows a small file about half a minute.

    Returns:
        Whether its evidence is `valid`, the steps that are `trusted`, and whether it is `fully_verified`.

    Examples:
        >>> rv.recheck(rv.check(rv.load("ou"), criteria=["averaging"]).certificate()).fully_verified
        True
    """
    if timeout is not None and not (isinstance(timeout, int | float) and 0 < timeout < inf):
        raise InputError("timeout", "it is not a positive number", "Give it in seconds, such as 20.")
    content, place = load(certificate)
    claims = read(content, _OUTLINES[content["format"]], place)
    lines: list[str] = []
    try:
        with limited(inf if timeout else WORK_LIMIT + WORK_FOR_EACH_BYTE * _length(content), timeout or inf):
            found = list(_conclusions(claims, place, lines))
        return Recheck(model=lines, conclusions=found, unclaimed=claims["unclaimed"], failure=None)
    except Stopped as limit:
        failure = f"{limit}: the certificate is neither confirmed nor rejected; give a longer timeout"
        return Recheck(model=lines, conclusions=[], unclaimed=[], failure=failure, stopped=True)
    except RecursionError:
        raise InputError(place, "an expression in it is nested too deeply", REMEDY) from None
    except Rejected as failure:
        return Recheck(model=lines, conclusions=[], unclaimed=[], failure=str(failure))


def _length(content: Fields) -> int:
    """Of the strings in the evidence. A model earns no more work by being long."""
    waiting, length = [part for key, part in content.items() if key != "model"], 0
    for part in waiting:
        waiting += part.values() if isinstance(part, dict) else part if isinstance(part, list) else ()
        length += len(part) if isinstance(part, str) else 0
    return length


def _conclusions(claims: Fields, place: str, lines: list[str]) -> Iterable[Conclusion]:
    version, fields, unclaimed = claims["format"], claims["model"], claims["unclaimed"]
    rest = {key: part for key, part in claims.items() if key not in ("format", "model", "unclaimed")}
    names = [*unclaimed, *(rest["criteria"] if isinstance(rest["criteria"], dict) else ())]
    if len(set(names)) < len(names):
        raise InputError(f"{place}.unclaimed", "a criterion is listed twice, or is also claimed", REMEDY)
    with Ledger("model"):
        is_countable = isinstance(fields, dict) and "index" in fields
        model = (CountableModel if is_countable else FiniteModel)(fields, f"{place}.model", version)
    found = (
        format_1.conclusions(model, rest, place)
        if version == 1
        else format_2.conclusions(model, rest, place, lines)
    )
    lines += model.lines
    return found

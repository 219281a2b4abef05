"""`recheck`: from a certificate to its verdict."""

from __future__ import annotations

import os
from typing import Any

from rsdp_verify.certificate.checker import countable, finite
from rsdp_verify.certificate.checker.criteria import RULES
from rsdp_verify.certificate.checker.document import REMEDY, Many, as_it_is, load, one_of, read
from rsdp_verify.certificate.checker.ledger import Ledger, Rejected
from rsdp_verify.certificate.checker.model import CountableModel, FiniteModel
from rsdp_verify.certificate.checker.result import Recheck
from rsdp_verify.errors import InputError

NAMES = tuple(dict.fromkeys([*RULES, *countable.CRITERIA]))
_OUTLINE = {
    **dict.fromkeys(("format", "model", "constants?", "criteria", "step?"), as_it_is),
    "unclaimed": Many(one_of(*NAMES), 0, len(NAMES)),
}


def recheck(certificate: str | os.PathLike[str] | dict[str, Any]) -> Recheck:
    """Verifies a certificate without the provers.

    Args:
        certificate: Its path, or its JSON object. A malformed one raises `InputError`.

    Returns:
        Whether its evidence is `valid`, the steps that are `trusted`, and whether it is `fully_verified`.

    Examples:
        >>> rv.recheck(rv.check(rv.load("ou"), criteria=["averaging"]).certificate()).fully_verified
        True
    """
    content, place = load(certificate)
    claims = read(content, _OUTLINE, place)
    _, fields, unclaimed = (claims.pop(key) for key in ("format", "model", "unclaimed"))
    lines: list[str] = []
    try:
        if isinstance(fields, dict) and "index" in fields:
            with Ledger("model"):
                lines = CountableModel(fields, f"{place}.model").lines
                claims = countable.read_claims(claims, place)
            found = countable.conclusions(claims)
        else:
            with Ledger("model"):
                model = FiniteModel(fields, f"{place}.model")
                lines, claims = model.lines, finite.read_claims(claims, model, place)
            found = finite.conclusions(model, claims)
        if len({*unclaimed, *claims["criteria"]}) < len(unclaimed) + len(claims["criteria"]):
            raise InputError(f"{place}.unclaimed", "a criterion is listed twice, or is also claimed", REMEDY)
        return Recheck(model=lines, conclusions=list(found), unclaimed=unclaimed, failure=None)
    except Rejected as failure:
        return Recheck(model=lines, conclusions=[], unclaimed=[], failure=str(failure))

"""The conclusions of a certificate about countably many regimes. Each rests on a trusted step."""

from __future__ import annotations

from collections.abc import Iterator

from rsdp_verify.certificate.checker.criteria import UNIQUE
from rsdp_verify.certificate.checker.document import Fields, constant, one_of, read, threshold
from rsdp_verify.certificate.checker.ledger import Ledger, require
from rsdp_verify.certificate.checker.reals import ZERO
from rsdp_verify.certificate.checker.result import Conclusion, about_criterion, about_step

WITH_A_STEP = ("reversible", "partition", "mean_contraction", "log_contraction", "mean_square")
CRITERIA = ("averaging", *WITH_A_STEP)


def read_claims(content: Fields, place: str) -> Fields:
    ways = {f"{name}?": one_of("threshold", "trusted") for name in WITH_A_STEP}
    shape = {
        "criteria": {
            f"{name}?": {"threshold": threshold} if name in WITH_A_STEP else {} for name in CRITERIA
        },
        "step?": {"delta": constant, "by": ways},
    }
    claims: Fields = read(content, shape, place)
    return claims


def conclusions(claims: Fields) -> Iterator[Conclusion]:
    criteria, ledgers = claims["criteria"], {}
    for name, given in criteria.items():
        stated = given.get("threshold")
        with Ledger(name) as ledgers[name]:
            require(stated is None or stated > ZERO, "the threshold is positive")
            steps = "" if stated is None else f" for every δ < {stated}"
            ledgers[name].settle(None, f"the hypotheses of {name} hold{steps}")
        # No rate is claimed: a countable chain may mix slowly, however fast coupled paths contract.
        yield about_criterion(name, UNIQUE, stated, ledgers[name].trusted)
    for name, way in claims["step"]["by"].items() if "step" in claims else ():
        delta = claims["step"]["delta"]
        with Ledger("step") as ledger:
            require(delta > ZERO, f"δ = {delta} is positive")
            if way == "trusted":
                ledger.settle(None, f"the hypotheses of {name} hold at δ = {delta}")
            else:
                is_below = name in criteria and delta < criteria[name]["threshold"]
                require(is_below, f"δ = {delta} is below {name}'s threshold")
        yield about_step(name, delta, ledger.trusted or ledgers[name].trusted)

"""A certificate of format 1: Euler–Maruyama on the whole space, the criteria's own tests, and no proofs."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import chain

from rsdp_verify.certificate.checker import criteria
from rsdp_verify.certificate.checker.document import Fields, Many, constant, one_of, read, threshold
from rsdp_verify.certificate.checker.ledger import Ledger, require
from rsdp_verify.certificate.checker.model import CountableModel, FiniteModel
from rsdp_verify.certificate.checker.reals import ZERO
from rsdp_verify.certificate.checker.regimes import denominators, shape
from rsdp_verify.certificate.checker.result import Conclusion, about_criterion, about_step
from rsdp_verify.certificate.checker.rules.system import System

WITH_A_STEP = ("reversible", "partition", "mean_contraction", "log_contraction", "mean_square")
NAMES = tuple(dict.fromkeys([*criteria.RULES, *WITH_A_STEP]))
OUTLINE = {"unclaimed": Many(one_of(*NAMES), 0, len(NAMES))}


def conclusions(model: FiniteModel | CountableModel, content: Fields, place: str) -> Iterable[Conclusion]:
    with Ledger("model"):  # an undefined constant or a pole rejects the model, whatever is claimed
        if isinstance(model, CountableModel):
            denominators(f for rule in model.rules for f in chain(rule["drift"], *rule["diffusion"]))
            return _on_trust(content, place)
        system = System(model, {"name": "euler"})
        for kind in ("rate", "drift_rate"):
            for i in system.regimes:
                shape(system, i, kind)
        claims = criteria.read_claims(content, system, place)
    return (found for found in criteria.conclusions(system, claims) if isinstance(found, Conclusion))


def _on_trust(content: Fields, place: str) -> Iterator[Conclusion]:
    """Format 1 has no evidence about countably many regimes."""
    ways = {f"{name}?": one_of("threshold", "trusted") for name in WITH_A_STEP}
    names: Fields = {"averaging?": {}} | {f"{name}?": {"threshold": threshold} for name in WITH_A_STEP}
    with Ledger("model"):
        claims = read(content, {"criteria": names, "step?": {"delta": constant, "by": ways}}, place)
    entries, ledgers = claims["criteria"], {}
    for name, given in entries.items():
        stated = given.get("threshold")
        with Ledger(name) as ledgers[name]:
            require(stated is None or stated > ZERO, "the threshold is positive")
            steps = "" if stated is None else f" for every δ < {stated}"
            ledgers[name].settle(None, f"the hypotheses of {name} hold{steps}")
        # No rate is claimed: a countable chain may mix slowly, however fast coupled paths contract.
        yield about_criterion(name, criteria.UNIQUE, stated, ledgers[name].trusted)
    for name, way in claims["step"]["by"].items() if "step" in claims else ():
        delta = claims["step"]["delta"]
        with Ledger("step") as ledger:
            require(delta > ZERO, f"δ = {delta} is positive")
            if way == "trusted":
                ledger.settle(None, f"the hypotheses of {name} hold at δ = {delta}")
            else:
                is_below = name in entries and delta < entries[name]["threshold"]
                require(is_below, f"δ = {delta} is below {name}'s threshold")
        yield about_step(name, delta, ledger.trusted or ledgers[name].trusted)

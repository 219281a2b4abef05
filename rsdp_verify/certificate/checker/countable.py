"""The conclusions of a certificate about countably many regimes. Each rests on a trusted step."""

from __future__ import annotations

from collections.abc import Iterator

from rsdp_verify.certificate.checker.document import Fields, constant, one_of, read, threshold
from rsdp_verify.certificate.checker.result import Conclusion

CRITERIA = ("partition", "mean_contraction", "log_contraction")


def read_claims(content: Fields, place: str) -> Fields:
    shape = {
        "criteria": {f"{name}?": {"threshold": threshold} for name in CRITERIA},
        "step?": {"delta": constant, "by": {f"{name}?": one_of("threshold") for name in CRITERIA}},
    }
    claims: Fields = read(content, shape, place)
    return claims


def conclusions(claims: Fields) -> Iterator[Conclusion]:
    yield from ()

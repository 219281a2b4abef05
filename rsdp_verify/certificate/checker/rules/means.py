"""Bounds on π(f), for every invariant measure π.

π(𝒜h) ≥ 0 if h is bounded below and (𝒜h)⁺ has a mean. So f + 𝒜h ≤ U gives π(f) ≤ U, once f is bounded below or
has a mean. On a line h may come in pieces, with a kink that bends downwards wherever two meet.
"""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise
from typing import Any

from rsdp_verify.certificate.checker.calculus.forms import Form, as_form
from rsdp_verify.certificate.checker.calculus.proofs import Proof
from rsdp_verify.certificate.checker.calculus.regularity import confirm_regular
from rsdp_verify.certificate.checker.calculus.translation import Function
from rsdp_verify.certificate.checker.document import Fields, Many, flag, fraction, number
from rsdp_verify.certificate.checker.ledger import require
from rsdp_verify.certificate.checker.result import Conclusion
from rsdp_verify.certificate.checker.rules.system import System, sign, value_at


def mean_shape(system: System) -> Fields:
    def with_text(value: Any, place: str) -> tuple[Function, str]:
        return system.function(value, place), value

    h = {"cuts": Many(fraction, 0, 10_000), "pieces": Many(system.each(system.function), 1, 10_001)}
    shape = {"f": with_text, "lower": number, "upper": number, "trusted?": flag, "size?": fraction}
    return shape | {"below?": h, "above?": h, "dominating?": h, "f_is_bounded_below?": flag}


def _bounds(system: System, g: Form, h: Fields, size: Fraction, proof: Proof) -> None:
    """g + 𝒜h ≤ 0, and h ≥ −size."""
    x, cuts, pieces = system.state[0], h["cuts"], h["pieces"]
    require(len(pieces) == len(cuts) + 1 and (not cuts or len(system.state) == 1), "pieces are on a line")
    ends = [system.domain[x][0], *map(as_form, cuts), system.domain[x][1]]
    # A piece is smooth a little beyond its cuts, so that its value and slope there are its limits.
    starts, stops = ([as_form(cut + Fraction(side, 2**60)) for cut in cuts] for side in (-1, 1))
    wider = zip([ends[0], *starts], [*stops, ends[-1]], strict=True)
    for piece, pair, around in zip(pieces, pairwise(ends), wider, strict=True):
        confirm_regular(piece, {**system.domain, x: around}, proof, "h", order=2)
        forms, box = [f.form for f in piece], {**system.domain, x: pair}
        for i in system.regimes:
            proof.positive(forms[i] + size, box, "h is bounded below")
            proof.positive(-g - system.generator(i, forms), box, f"h bounds the mean in regime {i + 1}")
    for cut, (left, right) in zip(cuts, pairwise(pieces), strict=True):
        for jump in (b.form - a.form for a, b in zip(left, right, strict=True)):
            require("cases" not in jump.heads, "no piece has a kink of its own")
            at = [value_at(f, [cut], system.domain) for f in (jump, jump.derivative(x))]
            require(sign(at[0]) == 0 and sign(at[1]) in (-1, 0), f"the pieces of h fit together at {cut}")


def mean(system: System, given: Fields, proof: Proof) -> Iterator[Conclusion]:
    (f, text), lower, upper, size = given["f"], given["lower"], given["upper"], given.get("size", Fraction(0))
    statement = f"{lower} ≤ π({text}) ≤ {upper} for every invariant measure π"
    if not given.get("trusted"):
        require({"below", "above"} <= given.keys(), "each bound has its h")
        confirm_regular([f], system.domain, proof, "f")
        if "dominating" in given:
            for side in (-1, 1):
                _bounds(system, f.form * side - size, given["dominating"], size, proof)
        else:
            side = 1 if given.get("f_is_bounded_below") else -1
            proof.positive(f.form * side + size, system.domain, "f is bounded on one side")
        _bounds(system, f.form - upper.lower, given["above"], size, proof)
        _bounds(system, -f.form + lower.lower, given["below"], size, proof)
    yield Conclusion("mean", statement, None, [statement] * given.get("trusted", False))

"""What a function V with 𝒜V ≤ d − cV shows about the diffusion. V has one formula for each regime."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any

from rsdp_verify.certificate.checker.calculus.claims import Box
from rsdp_verify.certificate.checker.calculus.forms import ONE, Form, as_form, cases, power, total
from rsdp_verify.certificate.checker.calculus.proofs import Proof
from rsdp_verify.certificate.checker.calculus.regularity import confirm_regular
from rsdp_verify.certificate.checker.calculus.translation import Function
from rsdp_verify.certificate.checker.document import Fields, Many, fraction, one_of, whole
from rsdp_verify.certificate.checker.ledger import require
from rsdp_verify.certificate.checker.rules.facts import DIFFUSION, Fact
from rsdp_verify.certificate.checker.rules.system import System, sign, slowly_growing, value_at


def _smooth(V: Sequence[Function], box: Box, proof: Proof) -> list[Form]:
    confirm_regular(V, box, proof, "V, with its gradient,", order=2)
    return [f.form for f in V]


def inwards_shape(system: System) -> Fields:
    end = one_of(*(end.name for end in system.ends))
    return {"V": system.each(system.function), "c": fraction, "d": fraction, "radius": fraction, "end?": end}


def inwards(system: System, given: Fields, proof: Proof) -> Iterator[Fact]:
    """V tends to ∞ at every end, and the inequality holds near them. On a line one end may go alone."""
    c, d, radius = given["c"], given["d"], given["radius"]
    require(
        radius >= 3 and ("end" not in given or len(system.state) == 1), "the radius and the ends are allowed"
    )
    ends = [end for end in system.ends if given.get("end", end.name) == end.name]
    for end in ends:
        V, near = _smooth(given["V"], end.beyond(radius, system.domain), proof), system.cone(end, radius)
        for i in system.regimes:
            proof.positive(V[i] - slowly_growing(end.size), near, f"V tends to ∞ at {end.name}")
            proof.positive(
                -V[i] * c + d - system.generator(i, V), near, f"𝒜V ≤ d − cV near {end.name} in regime {i + 1}"
            )
    yield from (Fact(DIFFUSION, f"barred({end.name})") for end in ends)
    yield from (Fact(DIFFUSION, f"repels({end.name})") for end in ends if c > 0 or c == 0 > d)


def decay_shape(system: System) -> Fields:
    return {
        "V": system.each(system.function),
        "c": fraction,
        "variable": one_of(*system.model.state),
        "p": fraction,
    }


def decay(system: System, given: Fields, proof: Proof) -> Iterator[Fact]:
    """𝒜V ≤ −cV everywhere, and V is at least the p-th power of a variable's distance from its lower end."""
    end = system.ends[2 * system.model.state.index(given["variable"])]
    require(
        end.point is not None and given["c"] > 0 and 0 < given["p"] <= 100,
        "c > 0, p > 0 and the end is finite",
    )
    V = _smooth(given["V"], system.domain, proof)
    for i in system.regimes:
        proof.positive(
            V[i] - power(power(end.size, -1), given["p"]), system.domain, "V is above the distance"
        )
        proof.positive(
            -V[i] * given["c"] - system.generator(i, V), system.domain, f"𝒜V ≤ −cV in regime {i + 1}"
        )
    yield Fact(DIFFUSION, f"decays({given['variable']})")


def outwards_shape(system: System) -> Fields:
    def side(value: Any, place: str) -> Any:
        return None if value is None else fraction(value, place)

    point = Many(fraction, len(system.state))
    return {
        "way": one_of("exit", "escape", "linger"),
        "V": system.each(system.function),
        "c": fraction,
        "regime": whole(1, system.size),
        "box": Many(Many(side, 2), len(system.state)),
        "rim": fraction,
        "inside": point,
        "outside?": point,
    }


def outwards(system: System, given: Fields, proof: Proof) -> Iterator[Fact]:
    """A path from where V < 1 may stay there. V ≥ 1 along each side of the box that is not the domain's."""
    way, c, start = given["way"], given["c"], given["regime"] - 1
    box = dict(system.domain)
    sides = [
        (end, as_form(at))
        for end, at in zip(system.ends, chain(*given["box"]), strict=True)
        if at is not None
    ]
    for end, at in sides:
        require(end.point is None or sign((end.point - at) * end.side) == 1, "the box lies in the domain")
        box[end.x] = (box[end.x][0], at) if end.side > 0 else (at, box[end.x][1])
    require(c > 0 and given["rim"] > 0, "c and the rim are positive")
    V, regimes = _smooth(given["V"], box, proof), [start] if way == "exit" else system.regimes
    for i in regimes:
        for end, at in sides:
            inner = at - end.side * given["rim"]
            proof.positive(
                V[i] - 1, {**box, end.x: (inner, at) if end.side > 0 else (at, inner)}, "V ≥ 1 on the rim"
            )
        if way == "exit":  # while the chain rests
            claims = [V[i], -system[i].within(V[i]) - c]
        elif way == "escape":
            proof.positive(V[i], box, "V > 0", strict=True)
            claims = [-V[i] * c - system.generator(i, V)]
        else:
            jumps = total(rate * power(V[j] - V[i], 2) for j, rate in system.rates_from(i))
            claims = [-system.generator(i, V), (-V[i] + 2) * c - system[i].variation(V[i]) - jumps]
        for claim in claims:
            proof.positive(cases(V[i] - 1, claim, ONE, ONE), box, f"V shows the {way} in regime {i + 1}")
    require(sign(value_at(V[start] - 1, given["inside"], box)) == -1, "V < 1 at a point of the box")
    if way == "linger":
        require(
            sign(value_at(V[start] - 1, given.get("outside") or given["inside"], box)) == 1,
            "V > 1 at another",
        )
    yield Fact(DIFFUSION, {"exit": "not stays_in_domain", "escape": "escapes", "linger": "lingers"}[way])
    if way == "escape" and len(system.state) == len(sides) == 1:
        yield Fact(DIFFUSION, f"attracts({system.ends[sides[0][0].side < 0].name})")

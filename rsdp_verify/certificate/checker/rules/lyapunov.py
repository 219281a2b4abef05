"""What a function V with 𝒜V ≤ d − cV shows about the diffusion. V has one formula for each regime."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import chain
from typing import Any

from rsdp_verify.certificate.checker.calculus.claims import Box
from rsdp_verify.certificate.checker.calculus.forms import ONE, ZERO, Form, as_form, call, cases, power
from rsdp_verify.certificate.checker.calculus.proofs import Proof
from rsdp_verify.certificate.checker.calculus.regularity import confirm_regular
from rsdp_verify.certificate.checker.calculus.translation import Function
from rsdp_verify.certificate.checker.document import Fields, Many, flag, fraction, one_of, whole
from rsdp_verify.certificate.checker.ledger import require
from rsdp_verify.certificate.checker.rules.facts import DIFFUSION, Fact
from rsdp_verify.certificate.checker.rules.gaps import regions
from rsdp_verify.certificate.checker.rules.system import System, dot, sign, slowly_growing, value_at


def _smooth(V: Sequence[Function], box: Box, proof: Proof) -> list[Form]:
    confirm_regular(V, box, proof, "V, with its gradient,", order=2)
    return [f.form for f in V]


def inwards_shape(system: System) -> Fields:
    shape = {"V": system.each(system.function), "c": fraction, "d": fraction, "radius": fraction}
    return shape | {"end?": one_of(*(end.name for end in system.ends)), "cones?": flag}


def inwards(system: System, given: Fields, proof: Proof) -> Iterator[Fact]:
    """V tends to ∞ at an end, and the inequality holds near it. In several variables one V must serve all.

    That may be shown on `cones`, which cover the same points as all the ends' neighbourhoods together.
    """
    c, d, radius, is_alone = given["c"], given["d"], given["radius"], "end" in given
    require(radius >= 3, "the radius is at least 3")
    for end in (end for end in system.ends if given.get("end", end.name) == end.name):
        V = _smooth(given["V"], beyond := end.beyond(radius, system.domain), proof)
        near = system.cone(end, radius) if given.get("cones", True) and not is_alone else beyond
        for i in system.regimes:
            proof.positive(V[i] - slowly_growing(end.size), near, f"V tends to ∞ at {end.name}")
            proof.positive(
                -V[i] * c + d - system.generator(i, V), near, f"𝒜V ≤ d − cV near {end.name} in regime {i + 1}"
            )
        falls, is_proper = c > 0 or c == 0 > d, not is_alone or len(system.state) == 1
        found = {
            "barred": is_proper,
            "repels": is_proper and falls,
            "leaves": falls and end.point is not None,
        }
        yield from (Fact(DIFFUSION, f"{name}({end.name})") for name, holds in found.items() if holds)


def _distance(system: System, name: str) -> Form:
    """Of that variable from its lower end."""
    end = system.ends[2 * system.model.state.index(name)]
    require(end.point is not None, f"{name} has a finite lower end")
    return power(end.size, -1)


def decay_shape(system: System) -> Fields:
    shape = {"V": system.each(system.function), "c": fraction, "p": fraction}
    return shape | {"variable?": one_of(*system.model.state), "within?": fraction}


def around_zero(system: System, width: Fraction | None) -> list[Box]:
    """They cover the domain, or its part in a cube of that width, except for 0 itself."""
    box = dict(system.domain)
    if width:
        box = {
            x: (a if a == ZERO else as_form(-width), b if b == ZERO else as_form(width))
            for x, (a, b) in box.items()
        }
    if any(ZERO in ends for ends in box.values()):
        return [box]
    return [box | {x: half} for x, (lower, upper) in box.items() for half in ((lower, ZERO), (ZERO, upper))]


def decay(system: System, given: Fields, proof: Proof) -> Iterator[Fact]:
    """𝒜V ≤ −cV, and V is at least the p-th power of a `variable`'s distance from its lower end, or of |x|.

    The second needs an equilibrium at 0, which no other path meets. It may hold only `within` a cube there,
    and a negative p then shows that 0 repels.
    """
    p, state, width = given["p"], [x.form for x in system.state], given.get("within")
    require(given["c"] > 0 and 0 < abs(p) <= 100 and (width or 1) > 0, "c and the width are positive")
    if "variable" in given:
        require(p > 0 and width is None, "a variable decays on the whole domain")
        size, boxes = power(_distance(system, given["variable"]), p), [system.domain]
        name = f"decays({given['variable']})"
    else:
        require(all(system[i].rests_at_zero for i in system.regimes), "every regime rests at 0")
        size, boxes = power(dot(state, state), p / 2), around_zero(system, width)
        name = "shrinks_near_zero" if width else "square_shrinks" if p == 2 else "shrinks"
    for box in boxes:
        V = _smooth(given["V"], box, proof)
        for i in system.regimes:
            proof.positive(V[i] - size, box, "V is above the distance")
            proof.positive(-V[i] * given["c"] - system.generator(i, V), box, f"𝒜V ≤ −cV in regime {i + 1}")
    yield Fact(DIFFUSION, name if p > 0 else "leaves_zero")


def decline_shape(system: System) -> Fields:
    shape = {"F": system.each(system.function), "c": fraction, "variable": one_of(*system.model.state)}
    return shape | {"W": system.each(system.function), "d": fraction}


def decline(system: System, given: Fields, proof: Proof) -> Iterator[Fact]:
    """F is above the logarithm of a distance, and 𝒜F ≤ −c. Some W ≥ 0 keeps the noise of F below t."""
    F, W = (_smooth(given[key], system.domain, proof) for key in "FW")
    require(given["c"] > 0, "c is positive")
    for i in system.regimes:
        claims = {
            "F is above the logarithm": F[i] - call("log", _distance(system, given["variable"])),
            "𝒜F ≤ −c": -system.generator(i, F) - given["c"],
            "W ≥ 0": W[i],
            "𝒜W ≤ d − ΓF": -system.generator(i, W) + given["d"] - system.variation(i, F),
        }
        for step, claim in claims.items():
            proof.positive(claim, system.domain, f"{step} in regime {i + 1}")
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
        "radius?": fraction,
    }


def outwards(system: System, given: Fields, proof: Proof) -> Iterator[Fact]:
    """A path from where V < 1 may stay there. V ≥ 1 along each side of the box that is not the domain's.

    With a `radius` in the place of sides, V ≥ 1 within it, and the inequalities hold at all points beyond.
    """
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
    radius = None if sides else given.get("radius")
    for i in regimes:
        if radius:
            cube = dict.fromkeys(system.state, (as_form(-radius), as_form(radius)))
            proof.positive(V[i] - 1, cube, "V ≥ 1 within the radius")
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
            claims = [-system.generator(i, V), (-V[i] + 2) * c - system.variation(i, V)]
        for claim in claims:
            for part in regions(system, radius) if radius else [box]:
                wanted = claim if radius else cases(V[i] - 1, claim, ONE, ONE)
                proof.positive(wanted, part, f"V shows the {way} in regime {i + 1}")
    require(sign(value_at(V[start] - 1, given["inside"], box)) == -1, "V < 1 at a point of the box")
    if way == "linger":
        require(
            sign(value_at(V[start] - 1, given.get("outside") or given["inside"], box)) == 1,
            "V > 1 at another",
        )
    yield Fact(DIFFUSION, {"exit": "not stays_in_domain", "escape": "escapes", "linger": "lingers"}[way])
    if way == "escape" and len(system.state) == len(sides) == 1:
        yield Fact(DIFFUSION, f"attracts({system.ends[sides[0][0].side < 0].name})")

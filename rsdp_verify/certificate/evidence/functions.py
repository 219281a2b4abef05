"""Evidence about the diffusion, from the functions V that the provers found."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import product
from typing import Any

import numpy as np
import sympy as sp

from rsdp_verify.certificate.checker.calculus.claims import Box
from rsdp_verify.certificate.checker.calculus.forms import as_form
from rsdp_verify.certificate.checker.document import Fields
from rsdp_verify.certificate.checker.rules.facts import DIFFUSION
from rsdp_verify.certificate.checker.rules.gaps import is_constant
from rsdp_verify.certificate.checker.rules.system import End, System
from rsdp_verify.certificate.evidence.dossier import Dossier
from rsdp_verify.certificate.evidence.model_text import ModelText
from rsdp_verify.certificate.search.sampling import Samples, Values, estimate, short

Inequality = Mapping[str, Any]  # 𝒜V ≤ d − cV on the boxes, as the provers leave it
RADII = tuple(Fraction(2) ** k for k in (4, 10, 24, 64))
FURTHEST = Fraction(2**256)


def _near(value: sp.Expr) -> Fraction:
    return Fraction(value.p, value.q) if value.is_Rational else Fraction(float(value))


def _end_of(system: System, found: Inequality) -> End | None:
    """If the inequality is for one end alone."""
    (box, *more) = found["boxes"]
    cut = [
        k for k, (end, at) in enumerate(zip(system.ends, sum(box, ()), strict=True)) if not _is_at(end, at)
    ]
    return system.ends[cut[0] ^ 1] if len(cut) == 1 and not more else None


def _is_at(end: End, at: sp.Expr) -> bool:
    return (
        bool(at.is_infinite)
        if end.point is None
        else abs(float(at) - estimate(end.point)) <= 1e-15 * abs(float(at))
    )


def _sizes(system: System, found: Inequality) -> Iterator[float]:
    """How far out each of its boxes begins."""
    for box in found["boxes"]:
        for k, at in enumerate(sum(box, ())):
            if not _is_at(system.ends[k], at):
                yield float(Values({(end := system.ends[k ^ 1]).x: [float(at)]}).of(end.size)[0])


def is_proper(system: System, found: Inequality, text: ModelText) -> bool:
    """Whether V seems to grow towards each end that the inequality is for."""
    V, only, centre = (
        system.function(text(found["V"][0]), "V").form,
        _end_of(system, found),
        _inner_point(system.domain),
    )
    for end in [only] if only and len(system.state) == 1 else system.ends:
        sizes = np.array([1e7, 1e14], np.longdouble)
        path = end.side * sizes if end.point is None else estimate(end.point) - end.side / sizes
        near, far = Values(dict(zip(system.state, centre, strict=True)) | {end.x: path}).of(V)
        if far <= near and far < np.inf:
            return False
    return True


def inwards(dossier: Dossier, found: Inequality, text: ModelText) -> bool:
    """Far enough out, half the rate of decay makes up for the constant d, or a faster growth does."""
    c, d, end = _near(found["c"]), _near(found["d"]), _end_of(dossier.system, found)
    c, d = (c / 16, Fraction(0)) if c > 0 else (c, d / 16) if c == 0 > d else (4 * c - 1, 4 * abs(d))
    start, is_line = max(_sizes(dossier.system, found), default=0), len(dossier.system.state) == 1
    return offer_inwards(dossier, list(map(text, found["V"])), c, d, start, end if is_line else None)


def offer_inwards(
    dossier: Dossier,
    V: Sequence[str],
    c: Fraction,
    d: Fraction,
    start: Fraction | float,
    end: End | None = None,
) -> bool:
    """𝒜V ≤ d − cV is expected to hold from the size `start` on, at one end or at all."""
    given: Fields = {"V": [f"1000000*({f})" for f in V], "c": c, "d": d * 10**6}
    given |= {"end": end.name} if end else {}
    if len(dossier.system.state) > 1:
        # For Young's inequality. The furthest radius dwarfs every constant, and c = 0 keeps logarithms out.
        weaker: Fields = {"c": Fraction(0), "d": Fraction(-1)} if c > 0 else {}
        weaker |= {"V": [f"10^40 + {f}" for f in given["V"]]}
        if dossier.offer("inwards", 0, radius=FURTHEST, cones=False, **given | weaker):
            return True
    radii = [short(float(start * 2), max(float(start), 1))] * (start > 8) + [
        r for r in RADII if r > 2 * start
    ]
    return any(dossier.offer("inwards", 2500, radius=r, **given) for r in radii)


def lingering(dossier: Dossier) -> bool:
    """On a line, a size whose drift is not negative far out, or its logarithm."""
    system = dossier.system
    for end, shape in product((end for end in system.ends if end.point is None), ("{}", "log({})")):
        V = f"{shape.format(2**21)} + 1 - {shape.format(f'({end.side})*{end.x.label}')}"
        edge, far = end.side * Fraction(2**20), end.side * Fraction(2**30)
        given: Fields = {"way": "linger", "V": [V] * system.size, "c": Fraction(10**9), "regime": 1}
        given |= {
            "box": [[edge, None][:: end.side]],
            "rim": "1",
            "inside": [far],
            "outside": [edge + end.side],
        }
        if dossier.offer("outwards", 150, **given):
            return True
    return False


def plainly_inwards(dossier: Dossier, rates: Sequence[int]) -> bool:
    """With V = Σ size^p over the ends: p = 2 at ∞, and the logarithm or p = 1 at a finite end."""
    system = dossier.system
    if any(end.point is not None and end.point.rational is None for end in system.ends):
        return False
    for near, c in product(("-log({})", "1/({})")[: 2 - system.is_whole_space], rates):
        parts = [
            f"{end.x.label}^2"
            if end.point is None
            else near.format(f"{end.side}*({end.point.rational} - {end.x.label})")
            for end in system.ends
        ]
        V = [f"1000*(1000 + {' + '.join(dict.fromkeys(parts))})"] * system.size
        if dossier.offer("inwards", 2500, V=V, c=Fraction(c), d=Fraction(0), radius=RADII[1]):
            return True
    return False


def decay(dossier: Dossier, found: Inequality, text: ModelText, variable: str) -> bool:
    system, V = dossier.system, [f"1000000*({text(V)})" for V in found["V"]]
    end = system.ends[2 * system.model.state.index(variable)]
    if end.point is None or list(_sizes(system, found)) or not found["c"] > 0:
        return False
    point = {x: [value] for x, value in zip(system.state, _inner_point(system.domain), strict=True)}
    low, high = Values(point | {end.x: estimate(end.point) + np.array([1e-3, 1e-2])}).of(
        system.function(V[0], "V").form
    )
    p = Fraction(float(np.log10(high / low))).limit_denominator(10**8) if low > 0 < high else Fraction(0)
    return dossier.offer("decay", V=V, c=_near(found["c"]) / 16, variable=variable, p=p)


def _inner_point(box: Box, t: float = 1.0) -> list[float]:
    ends = ([None if end is None else estimate(end) for end in pair] for pair in box.values())
    return [
        (t - 1 if b is None else b - t) if a is None else a + t if b is None else (a + b * t) / (1 + t)
        for a, b in ends
    ]


def outwards(dossier: Dossier, found: Inequality, text: ModelText) -> bool:
    """V is scaled, or shifted, to be 1 somewhere between the rim of its box and a point far inside."""
    system, (first, *more) = dossier.system, found["boxes"]
    way = "exit" if found["resting"] is not None else "escape" if found["c"] > 0 else "linger"
    texts = list(map(text, found["V"]))
    V, regimes = (
        [system.function(t, "V").form for t in texts],
        [found["resting"]] if way == "exit" else system.regimes,
    )
    sides = [
        None if more or _is_at(end, at) else _near(at)
        for end, at in zip(system.ends, sum(first, ()), strict=True)
    ]
    ends = [end.point if at is None else as_form(at) for end, at in zip(system.ends, sides, strict=True)]
    box = dict(zip(system.state, zip(ends[::2], ends[1::2], strict=True), strict=True))
    widths = [estimate(b - a) for a, b in box.values() if a is not None and b is not None]
    rim = short(min([1, *widths]) / 1000, min([1, *widths]) / 10**4)
    strips = [
        box | {end.x: (as_form(at - rim * (end.side > 0)), as_form(at + rim * (end.side < 0)))}
        for end, at in zip(system.ends, sides, strict=True)
        if at is not None
    ]
    radius = Fraction(max([3 if system.is_whole_space else 1, *_sizes(system, found)]))
    beyond = {"radius": radius} if system.is_whole_space and len(system.state) > 1 and not strips else {}
    if not strips:  # the inequality holds outside a core
        core = as_form(radius)
        strips = [{x: (-core if a is None else a, core if b is None else b) for x, (a, b) in box.items()}]
    lowest = min(-Samples(strips).largest(-V[i]) for i in regimes)

    def heights(points: Sequence[Sequence[float]]) -> Iterator[tuple[float, int, Sequence[float]]]:
        at = Values(dict(zip(system.state, np.array(points).T, strict=True)))
        return (
            (float(v), i, p)
            for i in regimes
            for v, p in zip(at.of(V[i]), points, strict=True)
            if np.isfinite(v)
        )

    centre = _inner_point(box)
    for depth in (1e3, 1e9, 1e14, 1e60):
        points = [
            [*centre[:k], _inner_point(box, t)[k], *centre[k + 1 :]]
            for k in range(len(box))
            for t in (depth, 1 / depth)
        ]
        points += [
            [*centre[:k], -depth, *centre[k + 1 :]]
            for k, pair in enumerate(box.values())
            if pair == (None, None)
        ]
        low, i, point = min(heights(points), default=(np.inf, 0, centre))
        if low < lowest:
            level = short((low + lowest) / 2, (lowest - low) / 10)
            given: Fields = {"way": way, "regime": i + 1, "rim": rim, "inside": list(map(Fraction, point))}
            given["box"] = list(zip(sides[::2], sides[1::2], strict=True))
            if way == "linger":
                given["outside"] = list(map(Fraction, _inner_point(strips[0])))
                given |= {"V": [f"{t} + 1 - ({level})" for t in texts], "c": Fraction(10**9)}
            elif level > 0:
                given |= {
                    "V": [f"({t})/({level})" for t in texts],
                    "c": (_near(found["c"]) or -_near(found["d"]) / level) / 16,
                }
            if dossier.offer("outwards", 2500, **given, **beyond):
                return True
    return False


def noise(dossier: Dossier) -> bool:
    """The columns with a single entry are tried alone first."""
    for i in sorted(dossier.system.regimes, key=lambda i: not is_constant(dossier.system[i].columns)):
        columns = dossier.system[i].columns
        plain = [j for j, column in enumerate(columns, 1) if sum(bool(f.terms) for f in column) == 1]
        for given in [*[{"columns": plain}] * (0 < len(plain) < len(columns)), {}]:
            if not dossier.shows(DIFFUSION, "elliptic"):
                dossier.offer("noise", 600, regime=i + 1, **given)
    return dossier.shows(DIFFUSION, "spreading")


def overshoot(dossier: Dossier) -> bool:
    points = (
        list(map(Fraction, _inner_point(dossier.system.domain, t))) for t in (1, 0.25, 7, 2**-10, 2**10)
    )
    return any(
        dossier.offer("overshoot", regime=i + 1, point=p) for p in points for i in dossier.system.regimes
    )

"""Functions V that the writer fits by itself, where a criterion's proof has none to hand over.

Each is a combination of a few plain functions. A linear program finds coefficients for which the inequality
holds at some sample points, with room to spare. The checker's rule then decides.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import islice, product
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import linprog

from rsdp_verify.certificate.checker.calculus.claims import Box
from rsdp_verify.certificate.checker.document import Fields
from rsdp_verify.certificate.checker.rules.lyapunov import around_zero
from rsdp_verify.certificate.checker.rules.system import End, System
from rsdp_verify.certificate.evidence.dossier import Dossier
from rsdp_verify.certificate.evidence.functions import offer_inwards
from rsdp_verify.certificate.evidence.rates import generator_of
from rsdp_verify.certificate.search.sampling import Samples, short

ROOMS = (3e-2, 3e-3, 1e-4)  # the share of each term's size that is kept in reserve
REACH, MOST_POINTS, MOST_UNKNOWNS = 11, 500, 200
NEAR = Fraction(2**10)
LOW_ORDERS = (Fraction(1), Fraction(1, 4), Fraction(1, 32), Fraction(1, 512))

WEIGHTS = (0, 1, 2, Fraction(1, 2), 8)
HIGH_ORDERS = (Fraction(3), Fraction(17, 8))


class Part(NamedTuple):
    """Its coefficient is at least `least`, and may differ by regime if it is `own`."""

    text: str
    least: float = 0
    own: bool = False


def fitted(
    system: System, parts: Sequence[Part], boxes: Sequence[Box], c: float, d: float
) -> tuple[list[str], Fraction] | None:
    """A V with 𝒜V ≤ d − cV at the samples, and the coefficient of its first part."""
    regimes, Q, rows = list(system.regimes), generator_of(system), []
    unknowns = [(part, own) for part in parts for own in ([[i] for i in regimes] if part.own else [regimes])]
    if len(unknowns) > MOST_UNKNOWNS:
        return None
    forms, samples = {part: system.function(part.text, "V").form for part in parts}, Samples(boxes)
    for box, i in product(boxes, regimes):
        corners = list(islice(product((-REACH, 0, REACH), repeat=len(box)), MOST_POINTS))
        at = samples.values(box, np.clip([*corners, *samples.spread(box)[:MOST_POINTS]], -REACH, REACH))
        drifts = {part: at.of(system[i].within(form) + form * Fraction(c)) for part, form in forms.items()}
        jumps = ((Q[i, own].sum() if part.own else 0) * at.of(forms[part]) for part, own in unknowns)
        rows.append(
            [drifts[part] * (i in own) + jump for (part, own), jump in zip(unknowns, jumps, strict=True)]
        )
    table = np.hstack(rows).T.astype(float)
    table = table[np.isfinite(table).all(axis=1)]
    units = (np.abs(table[:, :1]) if d else np.abs(table).max(axis=1, keepdims=True)) + abs(d) + 1e-300
    bounds = [(part.least, None) for part, _ in unknowns]
    for room in ROOMS:
        found = linprog(
            np.ones(len(bounds)), (table + room * np.abs(table)) / units, d / units, bounds=bounds
        )
        if found.success:
            chosen = [
                (short(a, a * room / 100), *unknown)
                for a, unknown in zip(found.x, unknowns, strict=True)
                if a > 0
            ]
            V = [" + ".join(f"{a}*({part.text})" for a, part, own in chosen if i in own) for i in regimes]
            return V, chosen[0][0]
    return None


def _distances(system: System) -> dict[End, str]:
    ends = (end for end in system.ends if end.point is not None and end.point.rational is not None)
    return {end: f"({end.side})*({end.point.rational} - {end.x.label})" for end in ends if end.point}


def _sizes(system: System) -> list[str]:
    """For each variable, one that is not negative and grows towards its infinite ends."""
    distances = {end.x: u for end, u in reversed(_distances(system).items())}
    return [distances.get(x, f"{x.label}^2") for x in system.state]


def _barrier(distance: str) -> str:
    """It is positive, and hardly more than the logarithm."""
    return f"8 + ({distance})/1024 - log({distance})"


def _helpers(system: System, least: float = 0) -> Iterator[Part]:
    yield from (Part(_barrier(u), least) for u in _distances(system).values())
    yield from (Part(size, least, own=True) for size in _sizes(system))
    yield Part("1", own=True)


def repelling(dossier: Dossier, end: End) -> bool:
    """That the path does not stay near this finite end."""
    system = dossier.system
    found = _with_logarithm(system, _distances(system).get(end), "-", end.beyond(NEAR / 16, system.domain))
    return found is not None and offer_inwards(dossier, found[0], Fraction(0), Fraction(-1, 16), NEAR, end)


def _with_logarithm(system: System, u: str | None, side: str, box: Box) -> tuple[list[str], Fraction] | None:
    """First without barriers, whose terms may lose to each other beyond the samples."""
    plain = [part for part in _helpers(system) if part.own]
    fits = (
        fitted(system, [Part(f"{side}log({u})", 1), *own], [box], 0, -1) for own in (plain, _helpers(system))
    )
    return next(filter(None, fits), None) if u else None


def returning(dossier: Dossier) -> bool:
    """Variables that feed each other persist by their total, corrected by their shares in it."""
    system, lower = dossier.system, [u for end, u in _distances(dossier.system).items() if end.side < 0]
    total, parts = " + ".join(lower), list(_helpers(system, 1))
    parts += [Part(_barrier(total)), *(Part(f"({u})/({total})", own=True) for u in lower)] * (len(lower) > 1)
    found = fitted(system, parts, [system.cone(end, NEAR**2) for end in system.ends], 0, -1)
    return found is not None and offer_inwards(dossier, found[0], Fraction(0), Fraction(-1, 16), NEAR**2)


def declining(dossier: Dossier, end: End, dying: Sequence[End]) -> bool:
    """That the variable tends to this end, alone or in a sum with others that are `dying`.

    W is a total of the variables, or its square.
    """
    system, u = dossier.system, _distances(dossier.system)
    others = [u[other] for other in dying if other != end and other in u][:3]
    weights = sorted(product(WEIGHTS, repeat=len(others)), key=any)
    sums = (" + ".join([u[end], *(f"{w}*{v}" for w, v in zip(own, others, strict=True))]) for own in weights)
    fits = (_with_logarithm(system, total, "", system.domain) for total in sums if not dossier.budget.spent)
    if end not in u or (found := next(filter(None, fits), None)) is None:
        return False
    (V, unit), sizes = found, [Part(size, 1) for size in _sizes(system)]
    far = [system.cone(own, NEAR) for own in system.ends if own.point is None]
    weighted = fitted(system, sizes, far, 0, -1) if far else None
    totals = [" + ".join(part.text for part in sizes), *(weighted[0][:1] if weighted else ())]
    given: Fields = {"F": [f"({f})/({unit})" for f in V], "c": 1 / unit / 16, "variable": end.x.label}
    return any(
        dossier.offer("decline", 600, W=[f"10^9*({N})^{k}"] * system.size, d=Fraction(10**40), **given)
        for k, N in product((2, 1), totals)
    )


def near_zero(dossier: Dossier, side: int) -> bool:
    """A low power of |x| falls near 0. For the side −1 it is a negative power, and 0 repels."""
    return any(_decays(dossier, [p * side], p=p * side, within=1 / NEAR**2) for p in LOW_ORDERS)


def in_mean_square(dossier: Dossier) -> bool:
    """A low power of |x| falls near 0, and a high one far out. Their sum is above |x|²."""
    return any(_decays(dossier, orders, p=Fraction(2)) for orders in product(LOW_ORDERS, HIGH_ORDERS))


def _decays(dossier: Dossier, orders: Sequence[Fraction], **given: Any) -> bool:
    system, size = dossier.system, " + ".join(f"{x.label}^2" for x in dossier.system.state)
    parts, c = [Part(f"({size})^({p / 2})", 2, own=True) for p in orders], abs(orders[0]) / 10**4
    V = fitted(system, parts, around_zero(system, given.get("within")), float(2 * c), 0)
    return V is not None and dossier.offer("decay", 600, V=V[0], c=c, **given)

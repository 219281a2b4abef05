"""Evidence under the rule `directions`. The levels h come from iterating one step, on ever finer arcs."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from rsdp_verify.certificate.checker.rules import directions as rule
from rsdp_verify.certificate.checker.rules.gaps import motion
from rsdp_verify.certificate.checker.rules.system import System
from rsdp_verify.certificate.evidence.dossier import Dossier
from rsdp_verify.certificate.search.sampling import Values, short

ARCS = tuple(2**k for k in range(6, 14))
MOST_REGIMES, MOST_ROUNDS = 8, 400
WIDTH = 3  # a cell of steps is this many times its start, over the number of arcs


@np.errstate(all="ignore")
def _levels(system: System, a: Fraction, b: Fraction, count: int) -> list[str] | None:
    s, chances = 4 * np.arange(count + 1) / count, np.array(rule.chances(system, a, b))
    z, gains, arcs = np.where(s <= 2, [np.ones_like(s), s - 1], [3 - s, np.ones_like(s)]), [], []
    for i in system.regimes:
        A = Values({}).matrix(motion(system, "pairs", i).drift)[0]
        images = [z + float(delta) * A @ z for delta in (a, b)]
        x, y = np.stack([image[:, part] for image in images for part in (slice(-1), slice(1, None))], axis=1)
        at = np.where(abs(y) <= abs(x), 1 + y / x, 3 - x / y)
        turns = (at - at[0] + 2) % 4 - 2
        if not abs(turns).max() < 0.9:
            return None
        lower, upper = (
            np.floor((at[0] + t) * count / 4).astype(int)
            for t in (turns.min(0) - 2 * rule.BLUR, turns.max(0) + 2 * rule.BLUR)
        )
        arcs.append(np.minimum(lower + np.arange((upper - lower).max() + 1)[:, None], upper) % count)
        gains.append(np.log(np.maximum(abs(x), abs(y)).max(axis=0)))
    h = np.zeros((system.size, count))
    for _ in range(MOST_ROUNDS):
        rises = np.empty_like(h)
        for i in system.regimes:
            highest = h[:, arcs[i]].max(axis=1)
            jumps = (chances[i][:, :, None] * (highest - highest[i])[:, None]).max(axis=1).sum(axis=0)
            rises[i] = gains[i] + highest[i] + jumps - h[i]
        if rises.max() < -3 * rule.UNIT:
            return [" ".join(map(str, own)) for own in np.round((h - h.min()) / rule.UNIT).astype(int)]
        if rises.min() > -3 * rule.UNIT:
            return None
        h += 0.8 * rises
    return None


def directions(dossier: Dossier, start: Fraction, end: Fraction) -> bool:
    """As far as it gets. The arcs and the cells become finer together."""
    system, a, cells, rung = dossier.system, start, [], 0
    if system.size > MOST_REGIMES or not rule.applies(system):
        return False
    while a < end and rung < len(ARCS) and not dossier.budget.spent:
        width = float(a) * WIDTH / ARCS[rung]
        b = min(end, short(float(a) + width, width / 10))
        if h := _levels(system, a, b, ARCS[rung]):
            cells.append({"to": b, "h": h})
            a = b
        else:
            rung += 1
    return bool(cells) and dossier.offer("directions", **{"from": start, "cells": cells})  # type: ignore[arg-type]

"""Random regimes from the whole grammar, with their constants held against mpmath and against each other.

`python -m tests.bounds.campaign COUNT [SEED [SECONDS]]` tries that many distinct models in one process,
and gives each at most that long.
"""

import re
import sys
from collections import Counter
from contextlib import suppress
from fractions import Fraction
from itertools import combinations, product
from random import Random
from typing import NamedTuple

import sympy as sp
from hypothesis import HealthCheck, Phase, assume, given, seed, settings
from hypothesis import strategies as st

import rsdp_verify as rv
from rsdp_verify.bounds.derive import derive_bounds
from rsdp_verify.bounds.nonlinear.stages import warm_up
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.workers.isolation import run_isolated, sharing_processes
from tests import grammar
from tests.grammar import Text, Unclear, Undefined, mp, real

SECONDS = 2
CONSTANTS = ("monotonicity", "drift_lipschitz", "lipschitz")
SIMPLE = [Fraction(k, 2) for k in (0, 2, -2, 1, -1, 4, -4, 3, -3, 6, -6, 14)]
DOMAINS = {None: (-mp.inf, mp.inf), "x > 0": (0, mp.inf), "-1 < x < 2": (-1, 2)}
# Bounded functions keep most constants finite, so that there are bounds to attack.
OUTER = {"{0}": lambda u: u, **{f"{name}({{0}})": grammar.smooth(name) for name in ("tanh", "atan", "sin")}}
ONE = Text("1", lambda _: Fraction(1))


class Case(NamedTuple):
    """The drift of each variable is −2 times itself plus its term. The noise is one column."""

    names: str
    terms: tuple
    noise: tuple
    domain: str | None = None

    def bounds(self, seconds):
        drift = [f"-2*{x} + ({term})" for x, term in zip(self.names, self.terms, strict=True)]
        noise = [[str(entry)] for entry in self.noise]
        model = rv.Model(list(self.names), [[0]], [drift], [noise], domain=self.domain or [])
        run_isolated(warm_up, budget=Budget.of(300))  # so that starting a worker takes none of the time
        (found,) = derive_bounds(model, 20, Budget.of(seconds))
        assert found.fault is None, found.fault
        return found

    def at(self, point):
        return [real(part.at(dict(zip(self.names, point, strict=True)))) for part in self.terms + self.noise]

    def contains(self, point):
        return DOMAINS[self.domain][0] < real(point[0]) < DOMAINS[self.domain][1]


@st.composite
def cases(draw):
    names = draw(st.sampled_from(["x", "x", "x", "xy"]))
    parts = grammar.expressions(names, 4 - len(names), continuous=draw(st.booleans()))
    simple = st.just(ONE) | grammar.applied(OUTER, grammar.expressions(names, 1, continuous=True))
    term = draw(grammar.applied(OUTER, parts))
    assume("x" in re.findall(r"[a-zA-Z]+", str(term)))
    drift = (term, *(draw(simple) for _ in names[1:]))
    return Case(
        names, drift, tuple(draw(simple) for _ in names), draw(st.sampled_from([None, None, *DOMAINS]))
    )


@st.composite
def spellings(draw):
    """One regime four times, with |u| written in four ways."""
    names = draw(st.sampled_from(["x", "x", "xy"]))
    x, y = sp.symbols("x y", real=True)
    small = st.sampled_from([1, -1, 2, -3, sp.S.Half, sp.sqrt(2)])
    a, b, c = (draw(small) for _ in range(3))
    forms = [a * x + b, x**2 - a, sp.sin(x) + a * x] if names == "x" else [x + a * y, x - y + b, x * y - a]
    u = draw(st.sampled_from(forms) | grammar.expressions(names, 1, continuous=True))
    outer, other = draw(st.sampled_from(list(OUTER))), draw(st.sampled_from(["{0}", "1", "sin(x)"]))
    found = []
    for text in grammar.absolute_values(u):
        term = f"({c})*{outer.format(text)}"
        found.append(Case(names, (term, other.format(term))[: len(names)], ("1",) * len(names)))
    return found


def points(case):
    random, size = Random(0), len(case.names)
    scattered = (
        tuple(Fraction(random.randint(-999, 999), 997) * scale for _ in range(size))
        for scale in (1, 3, 9, 50) * 6
    )
    return list(filter(case.contains, [*product(SIMPLE[: 12 // size], repeat=size), *scattered]))


def needs(case, x, y):
    """What the pair needs for each constant."""
    step = [real(a - b) for a, b in zip(x, y, strict=True)]
    change = [a - b for a, b in zip(case.at(x), case.at(y), strict=True)]
    drift = [d - 2 * s for d, s in zip(change, step, strict=False)]
    length, noise = mp.norm(step), mp.norm(change[len(x) :])
    beta = (2 * mp.fdot(step, drift) + noise**2) / length**2
    return beta, mp.norm(drift) / length, (mp.norm(drift) + noise) / length


def neighbours(x, h):
    directions = (d for d in product((0, 1, -1), repeat=len(x)) if any(d))
    return [tuple(c + h * k for c, k in zip(x, direction, strict=True)) for direction in directions]


def number(value):
    return mp.mpf(str(value.evalf(60))) if value.is_finite else mp.inf * int(sp.sign(value))


def hold_bounds(case, found):
    """mpmath raises `Undefined` if a coefficient that was proved defined is not."""
    sample, slack = points(case), mp.mpf(10) ** -25
    tops = [number(getattr(found, name).upper) for name in CONSTANTS]
    for x, far in zip(sample, sample[1:] + sample[:1], strict=True):
        for y in filter(case.contains, [far, *neighbours(x, Fraction(1, 10**12))]):
            with suppress(Unclear):
                for name, value, top in zip(CONSTANTS, needs(case, x, y), tops, strict=True):
                    assert value <= top + slack * (1 + abs(value)), (name, x, y, mp.nstr(value, 20))
        with suppress(Unclear):
            if found.c0 is not None:
                values, state = case.at(x), list(map(real, x))
                level = number((found.c0_beta or found.beta).upper) + 4
                h = 2 * mp.fdot(state, values[: len(x)]) + mp.norm(values[len(x) :]) ** 2
                assert h - level * mp.fdot(state, state) <= number(found.c0.upper) + slack * (1 + abs(h)), x


def hold_refutation(case, verdict):
    witness = sp.flatten([verdict.witness["x"]])
    if "≈" in verdict.reason or not all(c.is_Rational for c in witness):
        return
    x = tuple(Fraction(c.p, c.q) for c in witness)
    assert case.contains(x)

    def steepest(h):
        changes = (zip(case.at(x), case.at(y), strict=True) for y in neighbours(x, h))
        return [
            max(column)
            for column in zip(*([abs(a - b) / real(h) for a, b in c] for c in changes), strict=True)
        ]

    with suppress(Unclear, Undefined):
        case.at(x)
        assert "is not defined" not in verdict.reason
        coarse, fine = steepest(Fraction(1, 10**8)), steepest(Fraction(1, 10**55))
        assert any(b > a * (1 + mp.mpf(10) ** -6) for a, b in zip(coarse, fine, strict=True)), verdict.reason


def against_mpmath(case, seconds=SECONDS):
    found = case.bounds(seconds)
    if found.locally_lipschitz.is_proved:
        hold_bounds(case, found)
    else:
        assert all(getattr(found, name).upper is sp.oo for name in CONSTANTS)
    if found.locally_lipschitz.is_refuted:
        hold_refutation(case, found.locally_lipschitz)
    return [found]


def against_each_other(group, seconds=SECONDS):
    found = [case.bounds(seconds) for case in group]
    assert not any(bounds.locally_lipschitz.is_refuted for bounds in found)
    for (one, other), name in product(combinations(found, 2), (*CONSTANTS, "growth")):
        assert getattr(one, name).compare(getattr(other, name)) in (0, None), name
    return found


def main(count, start=0, seconds=SECONDS):
    tally, seen = Counter(), set()

    @settings(
        max_examples=50,
        database=None,
        deadline=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    @given(st.integers(0, 5).flatmap(lambda k: cases() if k < 5 else spellings()))
    def attempt(drawn):
        if tally["models"] >= count or repr(drawn) in seen:
            return
        seen.add(repr(drawn))
        try:
            found = (against_mpmath if isinstance(drawn, Case) else against_each_other)(drawn, seconds)
        except rv.InputError:
            tally["refused as input"] += 1
        except Exception as error:
            tally.update(("models", "FAULTS"))
            print(f"{drawn}\n    {type(error).__name__}: {error}", flush=True)
        else:
            for bounds in found:
                tally.update(("models", f"regularity {bounds.locally_lipschitz.status}"))
                tally["with a finite β"] += bounds.monotonicity.upper is not sp.oo

    with sharing_processes():
        while tally["models"] < count:
            seed(start := start + 1000)(attempt)()
            print(", ".join(f"{name}: {number}" for name, number in sorted(tally.items())), flush=True)
    return tally["FAULTS"] > 0


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))

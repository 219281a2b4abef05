"""Evidence for countably many regimes: a head with nearly all the mass, and a power of i for the tail."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from math import ceil, log10

import numpy as np
import sympy as sp
from flint import arb, arb_mat

from rsdp_verify.certificate.checker.calculus.forms import ZERO as ORIGIN
from rsdp_verify.certificate.checker.calculus.forms import Rewriting
from rsdp_verify.certificate.checker.document import Fields, read
from rsdp_verify.certificate.checker.ledger import Rejected
from rsdp_verify.certificate.checker.model import CountableModel
from rsdp_verify.certificate.checker.reals import ZERO, Real
from rsdp_verify.certificate.checker.rules import tail
from rsdp_verify.certificate.checker.rules.constants import bounded_matrix
from rsdp_verify.certificate.checker.rules.system import dot
from rsdp_verify.certificate.evidence.dossier import Dossier
from rsdp_verify.certificate.evidence.model_text import ModelText
from rsdp_verify.certificate.evidence.numerals import centre, centres, numeral
from rsdp_verify.certificate.search.finder import Finder
from rsdp_verify.certificate.search.sampling import Samples, short
from rsdp_verify.criteria.contraction.weighted import Step
from rsdp_verify.exact.budget import Budget

HEADS = (8, 12, 18, 28, 44, 70, 110)
NEGLIGIBLE = 1e-4
SLACK = 1e-3
SIZE = "1e30"  # any finite number serves


def tail_evidence(
    model: CountableModel, scheme: Fields, needs_steps: bool, budget: Budget
) -> tuple[Fields, tail.TailSystem] | None:
    """The weight must outgrow the coefficients, which are known only once there is a system to ask."""
    found = next(_attempts(model, scheme, 0, budget), None)
    if found and (k := _growth(found[1], needs_steps)):
        return next(_attempts(model, scheme, k, budget), found)
    return found


def _attempts(
    model: CountableModel, scheme: Fields, k: int, budget: Budget
) -> Iterator[tuple[Fields, tail.TailSystem]]:
    i = model.index
    for head in _heads(model, k):
        far = [
            (j, tail.jumps_from(model, j))
            for j in (*range(head + 1, head + 6), 2 * head, 10 * head, 10**3 * head, 10**6 * head)
        ]
        for p in dict.fromkeys((k + 1, k + 2, max(k, 1), 1)):
            falls = min(
                sum(
                    rate.lower * (j**p - to**p * (abs(to - j) < head and (to > head or j - to < 6)))
                    for to, rate in row.items()
                )
                / j**k
                for j, row in far
            )
            if falls > 0 and not budget.spent:
                scale = short(max(2 / float(falls), 1), 0.1)
                given, finder = (
                    {"head": head, "V": f"{scale}*{i}^{p}", "weight": f"{i}^{k}" if k else "1", "size": SIZE},
                    Finder(budget, 2500),
                )
                try:
                    system = tail.TailSystem(model, scheme, read(given, tail.SHAPE, "tail"), finder, "tail")
                except Rejected:
                    continue
                yield given | {"proof": ";".join(finder.moves)}, system


def _heads(model: CountableModel, k: int) -> Iterator[int]:
    """From the first that leaves little mass outside, judging by a window of twice its size."""
    for head in HEADS:
        Q = np.zeros((2 * head, 2 * head))
        for i in range(2 * head):
            for j, rate in tail.jumps_from(model, i + 1).items():
                Q[i, min(j, 2 * head) - 1] += float(rate.lower)
        Q -= np.diag(Q.sum(axis=1))
        law = np.linalg.lstsq(np.vstack([Q.T, np.ones(2 * head)]), np.eye(2 * head + 1)[-1])[0]
        if law[head:].sum() * head ** (k + 1) < NEGLIGIBLE or head == HEADS[-1]:
            yield head


def _growth(system: tail.TailSystem, needs_steps: bool) -> int:
    """The power of i that the constants of the far regimes grow with."""
    own = system[system.size - 1]
    size = Rewriting(dict.fromkeys(system.state, ORIGIN))(dot(own.drift, own.drift) + own.noise_size)
    matrices = [bounded_matrix(own, "rate"), [[size]], *([bounded_matrix(own, "ell_squared")] * needs_steps)]

    def at(i: int) -> float:
        there, samples = system.at(i), Samples([system.domain])
        return max(1e-9, *(samples.top_eigenvalue([list(map(there, row)) for row in M]) for M in matrices))

    return max(0, min(8, ceil(log10(at(10**6) / at(10**4)) / 2 - 0.02)))


def offer_test_function(dossier: Dossier, step: Step, text: ModelText) -> bool:
    """That of `mean_square`, if it ends in one formula. Each of its constants gives away a little."""
    xi = step.function.xi
    (run, formula), *periodic = ((run, formula) for run, formula in xi.pieces if run.last is None)
    if periodic or not dossier.make_regular():
        return False

    def loose(constant: sp.Expr, side: int = 1) -> Fraction:
        room = SLACK * float(constant if constant > 0 else step.function.decay.lower * SLACK)
        return short(float(constant) + side * room, room / 10, upwards=side > 0)

    head = [
        Fraction(str(xi.at(i) if xi.at(i).is_Rational else xi.at(i).evalf(30))) for i in range(1, run.first)
    ]
    given: Fields = {
        "head": head,
        "xi": text(formula),
        "least": short(float(step.function.least.lower) / 2, float(step.function.least.lower) / 10),
    }
    steps = {"to": loose(step.limit * (1 - 3 * SLACK), -1), "fastest": SIZE}
    steps |= {key: loose(getattr(step, key)) for key in ("ell_squared", "G", "K")}
    given |= {"steps": steps} if dossier.system.scheme == "euler" else {}
    return dossier.offer("test_function", 2500, **given, decay=loose(step.function.decay.lower, -1))


class TailPotentials:
    """What `Potentials` is for a finite chain. h is what f − c adds up to until the chain leaves the head."""

    def __init__(self, chain: tail.HeadChain, digits: int) -> None:
        self._chain, self._digits = chain, digits

    @cached_property
    def _times(self) -> arb_mat:
        """The mean time spent in each regime before that."""
        chain, size = self._chain, self._chain.size - 1
        rows = [[-row.get(j, ZERO) for j in range(size)] for row in chain.jumps]
        for i, row in enumerate(rows):
            row[i] = sum(chain.jumps[i].values(), chain.leaving[i])
        return centres(rows).solve(centres(rows) ** 0, nonstop=True, algorithm="approx")

    def _solved(self, f: Sequence[arb]) -> tuple[arb, list[arb], arb]:
        t = max(arb(0), f[-1].mid(), (f[-1] - min(value.mid() for value in f)).mid()) * (1 + arb(2) ** -40)
        costs = arb_mat(
            [[value + t * centre(gain), 1] for value, gain in zip(f, self._chain.exits, strict=False)]
        )
        sums = (self._times * costs).tolist()
        c = max((cost / time).mid() for cost, time in sums)
        return c, [min(arb(0), (cost - c * time).mid()) for cost, time in sums], t

    def mean(self, f: Sequence[arb]) -> arb:
        return self._solved(f)[0]

    def of(self, f: Sequence[Real]) -> list[str]:
        _, h, t = self._solved(list(map(centre, f)))
        return [*(numeral(u, 2 * self._digits, upwards=False) for u in h), numeral(t, 2 * self._digits)]

"""Evidence for countably many regimes: a head with nearly all the mass, and a power of i for the tail."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import chain
from math import ceil, log10

import numpy as np
import sympy as sp
from flint import arb, arb_mat
from scipy.optimize import linprog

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

HEADS, LONG_HEADS = (8, 12, 18, 28, 44, 70), (110, 170, 280, 480)  # the last are for rules that change late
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
    weight = f"{model.index}^{k}" if k else "1"
    for head in chain(_heads(model, k), LONG_HEADS):
        choices = filter(None, (_return_time(model, head, k, p) for p in {k + 1, k + 2, max(k, 1), 1}))
        for _, V in () if budget.spent else sorted(choices):
            given, finder = {"head": head, "V": V, "weight": weight, "size": SIZE}, Finder(budget, 2500)
            try:
                system = tail.TailSystem(model, scheme, read(given, tail.SHAPE, "tail"), finder, "tail")
            except Rejected:
                continue
            if not _switches_beyond(system, head):
                yield given | {"proof": ";".join(finder.moves)}, system


def _switches_beyond(system: tail.TailSystem, head: int) -> bool:
    """Whether a coefficient changes its formula at an index that a longer head could hold."""
    atoms = (atom for f in system[head].functions for atom in f.form.atoms if atom.head == "cases")
    switches = (atom.arguments[0].affine for atom in atoms)
    return any(u == system.index.form and head < -b / a < LONG_HEADS[-1] for a, u, b in switches)


def _return_time(model: CountableModel, head: int, k: int, p: int) -> tuple[float, str] | None:
    """Of the V = a(i/N)ᵖ + b with QV ≤ −iᵏ at some regimes, the least at N + 1: that value, and V."""
    rows, lowest, next_one = [], head + 1, [(1 + 1 / head) ** p, 1]
    for j in (*range(head + 1, head + 6), *(head * far for far in (2, 4, 10, 100, 10**6))):
        jumps = tail.jumps_from(model, j)
        resets = {to for to in jumps if to <= head and to in tail.jumps_from(model, 10**7 * head)}
        rises = sum(rate.lower * (to**p * (to not in resets) - j**p) for to, rate in jumps.items())
        rows.append([float(rises / j**k / head**p), -float(sum(jumps[to].lower for to in resets) / j**k)])
        lowest = min([lowest, *(head + 1 - abs(to - j) for to in jumps.keys() - resets)])
    limits = [-1 - 20 * SLACK] * len(rows)
    found = linprog(
        next_one,
        [*rows, [-(((lowest - 0.05) / head) ** p), -1]],
        [*limits, 0],
        bounds=[(SLACK, None), (None, None)],
    )
    if not found.success:
        return None
    a, b = (short(value, found.fun * SLACK / 10) for value in found.x)
    return found.fun, f"{a}*({model.index}/{head})^{p} {'-' if b < 0 else '+'} {abs(b)}"


def _heads(model: CountableModel, k: int) -> Iterator[int]:
    """From the first that leaves little mass outside, judging by a window of twice its size."""
    for head in HEADS:
        Q = np.zeros((2 * head, 2 * head))
        for i in range(2 * head):
            for j, rate in tail.jumps_from(model, i + 1).items():
                Q[i, min(j, 2 * head) - 1] += float(rate.lower)
        Q -= np.diag(Q.sum(axis=1))
        law = np.linalg.lstsq(np.vstack([Q.T, np.ones(2 * head)]), np.eye(2 * head + 1)[-1])[0]
        if law[head:].sum() * head ** (k + 1) < NEGLIGIBLE:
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

    def __init__(self, head: tail.HeadChain, digits: int) -> None:
        self._chain, self._digits = head, digits

    @cached_property
    def _times(self) -> arb_mat:
        """The mean time spent in each regime before that."""
        head, size = self._chain, self._chain.size - 1
        rows = [[-row.get(j, ZERO) for j in range(size)] for row in head.jumps]
        for i, row in enumerate(rows):
            row[i] = sum(head.jumps[i].values(), head.leaving[i])
        return centres(rows).solve(centres(rows) ** 0, nonstop=True, algorithm="approx")

    def _solved(self, f: Sequence[arb]) -> tuple[arb, list[arb], arb]:
        columns = arb_mat(
            [[value, centre(gain), 1] for value, gain in zip(f, self._chain.exits, strict=False)]
        )
        sums = (self._times * columns).tolist()
        # Beyond the head, f − t must not be above the level c, which is at least that of t = 0.
        level = max((cost / time).mid() for cost, _, time in sums)
        t = (max(arb(0), f[-1].mid(), (f[-1] - level).mid()) * (1 + arb(2) ** -40)).mid()
        c = max(((cost + t * gain) / time).mid() for cost, gain, time in sums)
        return c, [min(arb(0), (cost + t * gain - c * time).mid()) for cost, gain, time in sums], t

    def mean(self, f: Sequence[arb]) -> arb:
        return self._solved(f)[0]

    def of(self, f: Sequence[Real]) -> list[str]:
        _, h, t = self._solved(list(map(centre, f)))
        return [*(numeral(u, 2 * self._digits, upwards=False) for u in h), numeral(t, 2 * self._digits)]

"""Evidence under the rules about a scheme that need no cells."""

from __future__ import annotations

from fractions import Fraction

import numpy as np
from flint import fmpq_mat

from rsdp_verify.certificate.checker.calculus.forms import Form, power
from rsdp_verify.certificate.checker.document import Fields
from rsdp_verify.certificate.checker.rules import far
from rsdp_verify.certificate.checker.rules.gaps import motion, regions
from rsdp_verify.certificate.checker.rules.system import dot
from rsdp_verify.certificate.evidence.dossier import Dossier
from rsdp_verify.certificate.evidence.numerals import as_fmpq
from rsdp_verify.certificate.evidence.step_cells import FAR_RADII, Span
from rsdp_verify.certificate.search.sampling import Samples, estimate, short


def solvable(dossier: Dossier, end: Fraction | None) -> bool:
    system = dossier.system
    if dossier.offer("solvable", 200, to="inf" if end is None else end):
        return True
    beta = Fraction(0) if end is None else 2 / (system.theta * end)
    return dossier.offer("solvable", to="inf" if end is None else end, beta=beta)


def pathwise(dossier: Dossier, gauge: str, span: Span, side: int = 1) -> bool:
    """The ranges are those of the slopes, a little widened unless they are single fractions."""
    system, (start, end), samples = dossier.system, span, Samples([dossier.system.domain])
    if len(system.state) > 1 or end is None:
        return False

    def ends(f: Form, Z: Form) -> tuple[Fraction, Fraction]:
        if (exact := (f * power(Z, -1)).rational) is not None:
            return exact, exact
        lower, upper = (k * samples.top_eigenvalue([[f * Z * k]], [[Z * Z]]) for k in (-1, 1))
        room = 1e-5 * max(abs(lower), abs(upper))
        return short(lower - room, room, upwards=False), short(upper + room, room)

    motions = [motion(system, gauge, i) for i in system.regimes]
    ranges = [[ends(M[0][0], own.Z[0][0]) for M in (own.drift, *own.noise)] for own in motions]
    slopes = [{"drift": drift, "noise": noise} for drift, *noise in ranges]
    speed = max(abs(v) ** min(k + 1, 2) for own in ranges for k, pair in enumerate(own) for v in pair)
    given: Fields = {"gauge": gauge, "slopes": slopes, "from": start, "to": end}
    given |= {"grows": True} if side < 0 else {}
    first = float(min(end, 1 / (speed or 1))) / 50
    smalls = [start] if start else [short(first / 20**k, first / 20**k / 10) for k in range(3)]
    return any(dossier.offer("pathwise", 8000, small=small, **given) for small in smalls)


def foster(dossier: Dossier, end: Fraction | None) -> bool:
    """Half of the mean rate is given away."""
    system, state = dossier.system, [x.form for x in dossier.system.state]
    changes = [{far.change_of_square(system, i, j) for j in system.regimes} for i in system.regimes]
    law, samples = list(map(estimate, system.law)), Samples(regions(system, FAR_RADII[0]))
    for order in (0, 1):
        size = power(dot(state, state), Fraction(order, 2))
        found = [
            max(
                samples.top_eigenvalue([[first + second * t]], [[size]])
                for first, second in own
                for t in {0, end or 0}
            )
            for own in changes
        ]
        found = [max(rate, -1e3) for rate in found]
        if (room := -float(np.dot(law, found)) / 2) > 1e-4:
            rates = [short(rate + room, room / 4) for rate in found]
            if dossier.offer("foster", 600, to=end or "inf", radius=FAR_RADII[0], order=order, rates=rates):
                return True
    return False


def stretch(dossier: Dossier, span: Span) -> bool:
    """From 0 on it takes a superlinear regime, and steps at which no other can reach the origin."""
    system, (start, end) = dossier.system, span
    state = [x.form for x in system.state]
    size = dot(state, state)
    for radius in FAR_RADII[::-1]:
        near, further = (Samples(regions(system, r)) for r in (radius, radius**2))
        factors, quiet, reach = [], [], end

        def outgrows(f: Form, near: Samples = near, further: Samples = further) -> bool:
            least = -near.top_eigenvalue([[-f]], [[size]])
            return least > 3 and not 1.5 * least > -further.top_eigenvalue([[-f]], [[size]]) > -np.inf

        for own in (system[i] for i in system.regimes):
            quiet.append(start > 0 and near.top_eigenvalue([[own.noise_size]], [[size]]) < 0.05)
            if len(state) > 1 and outgrows(-dot(state, own.drift)):
                factors.append("inwards")
            elif outgrows(dot(own.drift, own.drift) + own.noise_size):
                factors.append("inf")
            elif start == 0:
                most = near.top_eigenvalue([[dot(own.drift, own.drift)]], [[size]]) ** 0.5
                if not most < radius / 4:  # it is superlinear in some directions only
                    return False
                most = short(most * 1.004 + 1e-9, 1e-9)
                factors.append(f"(1 - delta*{most})^2/2")
                reach = min(reach or 1 / most, short(float(1 / most), float(1 / most) / 1000, upwards=False))
            else:
                image = [x + b * start for x, b in zip(state, own.drift, strict=True)]
                low = -near.top_eigenvalue([[-dot(image, image)]], [[size]])
                factors.append(str(short(low * (1 - 1e-4), abs(low) * 1e-5 + 1e-300, upwards=False)))
        given: Fields = {"from": start, "to": "inf" if reach is None else reach, "radius": radius}
        is_worth = start > 0 or {"inf", "inwards"} & set(factors)
        if is_worth and dossier.offer("stretch", 1500, factors=factors, quiet=quiet, **given):
            return True
    return False


def runaway(dossier: Dossier) -> bool:
    """The power method finds the leading terms. If (t − λ)q(t) is the minimal polynomial of M, w = q(M)1."""
    system, n = dossier.system, len(dossier.system.state)
    supports = [
        [tuple(int(j == k) for j in range(n)), *next(far.far_terms(b, system.state))]
        for k, b in enumerate(system[0].drift)
    ]
    w = np.ones(n)
    for _ in range(100):  # adding the last vector damps a cycle
        rows = [support[np.argmax(np.array(support, float) @ w)] for support in supports]
        w += np.array(rows, float) @ w
        w /= w.max()
    M = fmpq_mat([[as_fmpq(e) for e in row] for row in rows])
    polynomial, image = M.minpoly().coeffs(), fmpq_mat([[1]] * n)
    root = float(np.roots(list(map(float, polynomial[::-1]))).real.max())
    columns = []  # the coefficient of λᵏ in w, from the highest k down
    for c in polynomial[-2::-1]:
        columns.append(image)
        image = M * image + fmpq_mat([[c]] * n)
    weights = [[str(column[k, 0]) for column in reversed(columns)] for k in range(n)]
    ends = [short(root - 1e-7, 1e-8, upwards=False), short(root + 1e-7, 1e-8)]
    return dossier.offer(
        "runaway", 50, exponents=[list(map(str, row)) for row in rows], weights=weights, root=ends
    )

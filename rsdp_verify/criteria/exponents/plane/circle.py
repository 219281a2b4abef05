"""The growth rates of a planar linear diffusion, from the motion of its direction on the circle.

E|X_t|^p grows at the rate pγ(p), and γ(0) is the top exponent. The generator takes |x|^p(1 + ph) to
|x|^p·p(r_p + L_ph), for a function h of the angle θ and the regime. If 1 + ph is positive, then γ(p) lies
between the least and the greatest value of (r_p + L_ph)/(1 + ph). At p = 0 that is Poisson's equation.

Functions of θ are polynomials in z = exp(2iθ) and 1/z, kept as their products with z^degree.
"""

from __future__ import annotations

from functools import cache, reduce
from typing import Any, NamedTuple

import sympy as sp
from flint import acb, acb_poly, arb, arb_mat

from rsdp_verify.criteria.exponents.blocks import Block
from rsdp_verify.exact.balls import ends, to_ball
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.first_failure import Probe, Search
from rsdp_verify.exact.libraries import np, scipy
from rsdp_verify.exact.quantity import UNKNOWN, Quantity
from rsdp_verify.schemes.moments import Slopes

Modes = Any
"""Complex numbers, in a row for each power of z, and a column for each regime."""

BITS, NEWTON_STEPS, STRIDE = 64, 6, 0.5
DEGREES, MOST_REGIMES, HIGHEST_ORDER = (8, 32, 128, 512), 16, sp.Integer(32)
_Z = acb_poly([0, 1])


class Fit(NamedTuple):
    h: Modes
    rate: float


def _polar(M: arb_mat) -> tuple[acb_poly, acb_poly]:
    """⟨u, Mu⟩ and ⟨u⊥, Mu⟩ for u = (cos θ, sin θ). They have degree 1."""
    (a, b), (c, d) = M.tolist()
    wave = acb(a - d, b + c) / 4
    turned = wave * acb(0, -1)
    return acb_poly([wave, (a + d) / 2, wave.conjugate()]), acb_poly(
        [turned, (c - b) / 2, turned.conjugate()]
    )


def _coefficients(own: Slopes, p: arb) -> tuple[acb_poly, acb_poly, acb_poly]:
    """r_p, and the factors of h′ and h″ in L_p, all of degree 2. The factor of h is p·r_p."""
    rho, tau = _polar(own.A)
    rate, drift, spread = rho * _Z, tau * _Z, acb_poly([])
    for along, across in map(_polar, own.B):
        rate += (across * across + along * along * (p - 1)) * 0.5
        drift += along * across * (p - 1)
        spread += across * across * 0.5
    return rate, drift, spread


def _values(f: acb_poly, degree: int) -> arb:
    """A ball that holds the real part at every angle: its values on a grid, and what it may sag between."""
    count = 1 << (8 * degree).bit_length()
    terms = [f[k] for k in range(2 * degree + 1)]
    grid = acb.dft([*terms[degree:], *[0] * (count - len(terms)), *terms[:degree]])
    sag = sum(abs(term) * (k - degree) ** 2 for k, term in enumerate(terms)) * (arb.pi() / count) ** 2 / 2
    reals = [value.real for value in grid]
    return (reduce(arb.min, reals) - sag).union(reduce(arb.max, reals) + sag)


class Circle:
    """With functions h of one degree. It is the condition γ(p) < 0, at the precision at which it was made."""

    def __init__(self, block: Block, generator: arb_mat, degree: int) -> None:
        self._block, self._generator, self._degree = [own.in_balls() for own in block], generator, degree
        self._fits: dict[float, Fit] = {}
        self.probe = cache(self._probe)

    def rate(self, p: sp.Expr) -> arb:
        """Encloses γ(p)."""
        fit, order, d = self.fit(float(p)), to_ball(p), self._degree
        h = [acb_poly(column) for column in fit.h.T.tolist()]
        errors = []
        for i, own in enumerate(self._block):
            rate, drift, spread = _coefficients(own, order)
            slope = _derivative(h[i], d)
            jumps = sum((other * self._generator[i, j] for j, other in enumerate(h)), acb_poly([]))
            f = h[i] * order + _Z**d
            image = rate * f + drift * slope + spread * _derivative(slope, d) + (jumps - f * fit.rate) * _Z**2
            least = _values(f, d).lower() if p else arb(1)
            errors.append(arb(0).union(_values(image, d + 2) / least) if least > 0 else arb.nan())
        return fit.rate + reduce(arb.union, errors)

    def _probe(self, p: sp.Expr) -> Probe:
        rate = self.rate(p)
        holds = True if rate < 0 else False if rate > 0 else None
        return Probe(holds, sp.Rational(float(rate.upper())) if rate.is_finite() else None)

    def covers(self, start: sp.Rational, end: sp.Rational) -> bool:
        """γ rises with p."""
        return bool(self.probe(end).holds)

    def fit(self, p: float) -> Fit:
        """Follows the solution from the nearest order that is known. Nothing here is proved."""
        if not self._fits:
            zero = np.zeros((2 * self._degree + 1, len(self._block)), dtype=complex)
            self._fits[0] = self._solved(0, Fit(zero, 0))
        while p not in self._fits:
            known = min(self._fits, key=lambda other: abs(other - p))
            stride = STRIDE * max(1, known / 4)
            step = min(max(p, known - stride), known + stride)
            self._fits[step] = self._solved(step, self._fits[known])
        return self._fits[p]

    def _solved(self, p: float, start: Fit) -> Fit:
        """Newton's method on the modes up to the degree. The rate takes the place of h's first constant."""
        L, r = self._operator(p)
        h, rate, pinned = start.h.ravel().copy(), start.rate, self._degree * len(self._block)
        one = np.zeros_like(start.h)
        one[self._degree] = 1
        others = np.r_[:pinned, pinned + 1 : len(h)]
        with np.errstate(all="ignore"):
            for _ in range(NEWTON_STEPS if p else 1):
                f = one.ravel() + p * h
                jacobian = scipy.sparse.hstack(
                    [(L - p * rate * scipy.sparse.identity(len(h))).tocsc()[:, others], -f[:, None]]
                )
                try:
                    change = scipy.sparse.linalg.splu(jacobian.tocsc(), permc_spec="NATURAL").solve(
                        rate * f - r - L @ h
                    )
                except RuntimeError:
                    break
                if not np.isfinite(change).all():
                    break
                h[others] += change[:-1]
                rate += change[-1].real
                if abs(change).max() < 1e-7 * (1 + abs(h).max()):
                    break
        return Fit(h.reshape(start.h.shape), float(rate))

    def _operator(self, p: float) -> tuple[scipy.sparse.csc_matrix, Modes]:
        size, d = len(self._block), self._degree
        table = np.array(
            [[[complex(f[k]) for k in range(5)] for f in _coefficients(own, arb(p))] for own in self._block]
        )
        wave = 2j * np.arange(-d, d + 1)[:, None, None]
        bands = p * table[:, 0] + wave * table[:, 1] + wave**2 * table[:, 2]
        count, r = size * (2 * d + 1), np.zeros((2 * d + 1, size), dtype=complex)
        r[d - 2 : d + 3] = table[:, 0].T
        L = scipy.sparse.dia_matrix(
            (bands.reshape(count, 5).T, size * np.arange(2, -3, -1)), shape=(count, count)
        )
        jumps = np.array(self._generator.tolist(), dtype=float)
        return (L + scipy.sparse.kron(scipy.sparse.identity(2 * d + 1), jumps, "csc")).tocsc(), r.ravel()


def _derivative(f: acb_poly, degree: int) -> acb_poly:
    """In θ."""
    return (f.derivative() * _Z - f * degree) * acb(0, 2)


def exponent(block: Block, generator: arb_mat, relative: float, budget: Budget) -> Quantity:
    """The narrowest enclosure as the degree rises. An end is 0 only if the exponent is not."""
    best = UNKNOWN
    for degree in DEGREES if len(block) <= MOST_REGIMES else ():
        found = Quantity(None, *ends(Circle(block, generator, degree).rate(sp.S.Zero) + arb(0, 1e-30)))
        best = min(best, found, key=lambda value: value.upper - value.lower)
        if found.is_within(sp.Rational(relative)) or budget.spent:
            break
    return best


def moment_limit(block: Block, generator: arb_mat, budget: Budget) -> Quantity:
    """Given a negative exponent."""
    lower, upper, search = sp.S.Zero, sp.oo, Search(sp.Rational(1, 10**7), budget, most_cells=12)
    for degree in DEGREES[1:3] if len(block) <= MOST_REGIMES else ():
        circle = Circle(block, generator, degree)
        if not circle.rate(sp.S.Zero) < 0:
            continue
        lower = search.covered(circle, lower, lower / 8 or sp.S.One, HIGHEST_ORDER)
        beyond = (lower * (1 + sp.Rational(1, 10**k)) for k in (6, 4, 2, 1, 0) if lower < HIGHEST_ORDER)
        upper = next((p for p in beyond if 0 < p < upper and circle.probe(p).holds is False), upper)
        if Quantity(None, lower, upper).is_within(sp.Rational(1, 10**5)) or lower == HIGHEST_ORDER:
            break
    return Quantity(None, lower, upper)

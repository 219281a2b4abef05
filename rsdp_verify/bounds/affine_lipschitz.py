"""The sharp L = max over unit v of √(vᵀGv) + √(vᵀSv), for G = AᵀA and S = ΣB_kᵀB_k.

For each t in (0, 1), L² ≤ λ_max(G/t + S/(1 − t)) by Cauchy–Schwarz, and each v bounds L from below.
The two meet at the best t, because the pairs (vᵀGv, vᵀSv) bound a convex set.
"""

from __future__ import annotations

from functools import reduce
from operator import mul

import sympy as sp
from flint import acb_mat, arb, arb_mat, fmpq_mpoly_ctx, fmpq_poly

from rsdp_verify.bounds.affine import AffineRegime
from rsdp_verify.exact.algebraic import name_root, univariate
from rsdp_verify.exact.balls import bits_for, precision, to_fmpq
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.libraries import np
from rsdp_verify.exact.matrices import ball_matrix, determinant, is_rational, largest_eigenvalue_ball
from rsdp_verify.exact.quantity import Quantity

LARGEST_CLOSED_FORM_DIMENSION = 3
LARGEST_HIGH_PRECISION_DIMENSION = 12


def sharp_lipschitz(regime: AffineRegime, bracket: Quantity, digits: int, budget: Budget) -> Quantity:
    bits = bits_for(digits)
    with precision(bits + 32):
        G, S = ball_matrix(regime.drift_gram.tolist()), ball_matrix(regime.noise_gram.tolist())
        steps = bits if G.nrows() <= LARGEST_HIGH_PRECISION_DIMENSION else 50
        t, directions = best_split(G, S, steps, budget)
        upper = largest_eigenvalue_ball(G / t + S / (1 - t)).sqrt()
        lower = reduce(arb.max, (_value_along(v, G, S) for v in directions))
        ball = lower.union(upper)
    exact = _closed_form(regime, ball, bits)
    if exact is not None:
        return Quantity.of(exact, digits)
    found = Quantity.from_ball(ball)
    return Quantity(None, max(found.lower, bracket.lower), min(found.upper, bracket.upper))


def _form(u: arb_mat, matrix: arb_mat, v: arb_mat) -> arb:
    return (u.transpose() * matrix * v)[0, 0]


def _value_along(v: arb_mat, G: arb_mat, S: arb_mat) -> arb:
    drift, noise = (_form(v, gram, v).nonnegative_part().sqrt() for gram in (G, S))
    return (drift + noise) / (v.transpose() * v)[0, 0].sqrt()


def best_split(G: arb_mat, S: arb_mat, steps: int, budget: Budget) -> tuple[arb, list[arb_mat]]:
    """Bisects on the slope of the convex bound; returns t and directions that nearly attain the bound."""
    low, high, sides = arb(0), arb(1), {}
    for _ in range(steps):
        t = ((low + high) / 2).mid()
        v = top_eigenvector(G / t + S / (1 - t))
        slope = S * t**2 - G * (1 - t) ** 2
        rising = _form(v, slope, v).mid() > 0
        low, high = (low, t) if rising else (t, high)
        sides[rising] = v
        if budget.spent:
            break
    directions = list(sides.values())
    if len(directions) == 2:
        # Where two eigenvalues cross, the best direction is the mixture on which the slope vanishes.
        u, v = directions
        v = v if (u.transpose() * v)[0, 0].mid() > 0 else -v
        a, b, c = _form(v, slope, v), _form(u, slope, v), _form(u, slope, u)
        weight = ((-b + a.sgn() * (b * b - a * c).sqrt()) / a).mid()
        if weight.is_finite() and weight > 0:
            directions.append((u + v * weight).mid())
    return t, directions


def top_eigenvector(matrix: arb_mat) -> arb_mat:
    size = matrix.nrows()
    if size > LARGEST_HIGH_PRECISION_DIMENSION:
        floats = np.array(list(map(float, matrix.entries()))).reshape(size, size)
        return arb_mat(size, 1, np.linalg.eigh(floats)[1][:, -1].tolist())
    values, vectors = acb_mat(matrix.mid()).eig(right=True, algorithm="approx")
    top = max(range(size), key=lambda k: values[k].real.mid())
    entries = [vectors[i, top] for i in range(size)]
    pivot = max(entries, key=lambda entry: abs(entry).mid())
    return arb_mat(size, 1, [(entry / pivot).real.mid() for entry in entries])


def _closed_form(regime: AffineRegime, enclosure: arb, bits: int) -> sp.Expr | None:
    """At the best t an eigenvalue is stationary or two cross, so t is a double root of the determinant."""
    G, S = regime.drift_gram, regime.noise_gram
    if G.rows > LARGEST_CLOSED_FORM_DIMENSION or not is_rational(G.row_join(S).tolist()):
        return None
    square, t = sp.Dummy(), sp.Dummy()
    pencil = square * t * (1 - t) * sp.eye(G.rows) - (1 - t) * G - t * S
    terms = sp.Poly(determinant(pencil.tolist()), square, t).as_dict()
    ring = fmpq_mpoly_ctx.get(("square", "t"), "lex")
    singular = ring.from_dict({powers: to_fmpq(c) for powers, c in terms.items()})
    squarefree = reduce(mul, (factor for factor, _ in singular.factor_squarefree()[1]))
    critical = univariate(squarefree.resultant(squarefree.derivative("t"), "t"))
    return name_root(critical(fmpq_poly([0, 0, 1])), lambda _: enclosure, bits)

"""How far the scheme moves within one step: the estimates behind 1/(16L²) and 1/(32L²).

`grid` is the size of the scheme at the last grid point, `now` its size at time t, and `move` the size of the
difference. For two solutions the same names stand for the distance between them.
"""

import sympy as sp

from proofs_checks.notation import L
from proofs_checks.steps import for_all, identical, reals, step

grid, now, move, delta, rest, u = reals("grid now move delta rest u")
SIZES = (grid >= 0, now >= 0, move >= 0, rest >= 0, u > 0)


@step("Theorem 3.1", "(3.10), (3.11), (3.16) and (3.17) hold for δ < 1 ∧ 1/(16L²)")
def pathwise_estimates():
    # u = Lδ, and rest = δL₀ + |σ(W_t − W_kδ)|, which is 0 for the distance between two solutions.
    yield for_all(
        [delta > 0, delta < 1, L > 0, 16 * L**2 * delta < 1],
        (L * delta) ** 2 <= L**2 * delta,
        4 * L * delta < 1,
    )
    given = [*SIZES, 4 * u < 1, move <= rest + u * grid, grid <= now + move]
    yield for_all(given, grid**2 <= 8 * rest**2 + 4 * now**2, move**2 <= 4 * rest**2 + 16 * u**2 * now**2)
    yield for_all([*given, sp.Eq(rest, 0)], grid**2 <= 4 * now**2, move**2 <= 4 * u**2 * now**2)


@step("Theorem 3.1", "(3.13): the chain leaves its regime within δ with probability at most q₀δ")
def chance_of_a_jump():
    x, decay = reals("x decay")
    slack = x - (1 - sp.exp(-x))
    yield identical(slack.subs(x, 0), 0)
    yield for_all([decay > 0, decay <= 1], slack.diff(x).subs(sp.exp(-x), decay) >= 0)


@step("Theorem 3.3", "one step moves by at most cδ + 2L²δ E|Y|² in mean square; the preprint uses 8L²δ")
def mean_square_move():
    drift, noise, at_origin, slope_part = reals("drift noise L0 L_times_grid")
    given = [delta > 0, delta < 1, drift >= 0, noise >= 0, drift + noise <= at_origin + slope_part]
    yield for_all(given, delta * drift**2 + noise**2 <= 2 * at_origin**2 + 2 * slope_part**2)


@step("Theorem 3.3", "(3.23), (3.27) and (3.28) hold for δ < 1 ∧ 1/(32L²)")
def mean_square_estimates():
    # Here the sizes are mean squares, u = L²δ and rest = cδ.
    given = [*SIZES, 32 * u < 1, grid <= 2 * now + 2 * move]
    yield for_all(
        [*given, move <= rest + 8 * u * grid], grid <= 4 * rest + 4 * now, move <= 2 * rest + 32 * u * now
    )
    yield for_all([*given, move <= 4 * u * grid], grid <= 6 * now, move <= 24 * u * now)

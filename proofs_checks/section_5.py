"""Section 5: countably many regimes, grouped into blocks by increasing β."""

from itertools import pairwise, product

import sympy as sp

import rsdp_verify as rv
from proofs_checks.notation import general_generator, vector
from proofs_checks.steps import SECONDS_A_PART, Method, NoCheck, fact, for_all, less, reals, refuted_by, step
from rsdp_verify.exact.verdict import Status

BLOCKS = (2, 3, 4)


def increasing(values):
    return [low < high for low, high in pairwise(values)]


def off_diagonal(matrix):
    return [matrix[i, j] for i, j in product(range(matrix.rows), repeat=2) if i != j]


def comparison(*, xi_increases, sup_towards_lower_blocks):
    """(5.4) for a regime of each block, whose total rates into the blocks are `actual`."""
    for size in BLOCKS:
        xi, actual, bound = vector("xi", size), vector("q", size), vector("qF", size)
        order = increasing(xi if xi_increases else xi[::-1])
        for own in range(size):
            others = [k for k in range(size) if k != own]
            rates = [
                actual[k] <= bound[k] if (k < own) == sup_towards_lower_blocks else actual[k] >= bound[k]
                for k in others
            ]
            # The two sides of (5.4) are the sums of these terms.
            terms = [actual[k] * (xi[k] - xi[own]) <= bound[k] * (xi[k] - xi[own]) for k in others]
            yield for_all([*order, *rates], sp.And(*terms))


@step("Definition 5.1", "with B ≫ 0, the identity matrix is a nonsingular M-matrix", expect=Status.REFUTED)
def definition_as_printed():
    shift = reals("s")
    B = shift * sp.eye(2) - sp.eye(2)
    excluded = for_all([shift > 0], ~sp.And(*(entry > 0 for entry in B)))
    yield refuted_by([excluded], "sI − I is zero off the diagonal, so the definition needs B ≥ 0")


@step("Theorem 5.1", "the comparison (5.4) holds as printed, for decreasing ξ^F and 2 to 4 blocks")
def comparison_as_printed():
    yield from comparison(xi_increases=False, sup_towards_lower_blocks=True)


@step("Theorem 5.1", "its M-matrix hypothesis can hold with 2, 3 or 4 blocks", expect=Status.REFUTED)
def hypothesis_as_printed():
    def never_holds(size):
        beta, H = vector("beta", size), sp.ones(size).upper_triangular()
        A = (-(general_generator(size) + sp.diag(*beta)) * H).expand()
        signs = [*(entry <= 0 for entry in off_diagonal(A)), *(entry > 0 for entry in A.diagonal())]
        return for_all(increasing(beta), ~sp.And(*signs))

    reason = "the last column is −β^F, so an M-matrix needs β^F_1 ≥ 0 > β^F_last, and β^F increases"
    yield refuted_by(map(never_holds, BLOCKS), reason)


@step("Theorem 5.1", "a decreasing ξ^F in (5.2) forces every β_i < 0, for 2 to 4 blocks")
def decreasing_vector_allows_no_unstable_regime():
    for size in BLOCKS:
        Q, beta, xi = general_generator(size), vector("beta", size), vector("xi", size)
        given = [*increasing(beta), *increasing([0, *xi[::-1]]), *(rate >= 0 for rate in Q[-1, :-1])]
        yield for_all([*given, (Q * xi)[-1] + beta[-1] * xi[-1] < 0], sp.And(*(entry < 0 for entry in beta)))


@step("Theorem 5.1", "the printed Q^F also serves for an increasing ξ^F", expect=Status.REFUTED)
def comparison_half_repaired():
    yield from comparison(xi_increases=True, sup_towards_lower_blocks=True)


@step("Theorem 5.1", "repaired: (5.4) holds for increasing ξ^F once sup and inf change places in Q^F")
def comparison_repaired():
    yield from comparison(xi_increases=True, sup_towards_lower_blocks=False)


@step("Theorem 5.1", "repaired, it covers the example resets, whose sup β_i = 1 is positive", Method.INSTANCE)
def repaired_theorem_allows_unstable_regimes():
    names = ["partition", "mean_contraction"]
    criteria = rv.check(rv.load("resets"), criteria=names, timeout=SECONDS_A_PART).criteria
    yield from (criteria[name].verdict for name in names)
    values = {detail.key: detail.value for detail in criteria["partition"].details}
    Q, beta, xi = (
        sp.Matrix([[entry.exact for entry in values[key]] for key in keys])
        for keys in (("Q_F_1", "Q_F_2"), ("beta_F",), ("xi_F",))
    )
    yield fact(beta[-1] == 1, f"β^F is {list(beta)}")
    yield from (less(low, high) for low, high in pairwise([0, *xi]))
    yield from (less(entry, 0) for entry in (Q + sp.diag(*beta)) * xi.T)
    yield less(criteria["partition"].threshold.upper, criteria["mean_contraction"].threshold.lower)


remark_5_1 = NoCheck("Remark 5.1", "it refers to an example in another paper, whose text we do not have")

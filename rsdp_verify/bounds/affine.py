"""Exact constants of a regime with drift Ax + a and noise columns B_k x + s_k."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache, reduce
from operator import add

import sympy as sp
from sympy.ntheory.primetest import is_square

from rsdp_verify.bounds.result import RegimeBounds
from rsdp_verify.exact.algebraic import polynomial, simplest_form
from rsdp_verify.exact.balls import bits_for, from_fmpq, hull, precision
from rsdp_verify.exact.formula import evaluate
from rsdp_verify.exact.matrices import (
    ball_matrix,
    characteristic_coefficients,
    has_symbols,
    is_rational,
    largest_eigenvalue,
    largest_eigenvalue_ball,
    rational_matrix,
)
from rsdp_verify.exact.quantity import Mark, Quantity
from rsdp_verify.exact.signs import magnitude, sign
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict
from rsdp_verify.model.language.building import scope_of
from rsdp_verify.model.language.requirements import Requirement, may_be_undefined, requirements
from rsdp_verify.model.regime import Regime

# Where β is not attained, c₀ is given for β plus this.
UNATTAINED_MARGIN = sp.Rational(1, 100)
LARGEST_EXPANDED_POWER = 8

_U, _V = sp.Dummy("u"), sp.Dummy("v")
_ROOT = sp.sqrt(_U)


@dataclass(frozen=True)
class AffineRegime:
    A: sp.ImmutableMatrix
    a: sp.ImmutableMatrix
    B: tuple[sp.ImmutableMatrix, ...]
    s: tuple[sp.ImmutableMatrix, ...]

    @cached_property
    def drift_gram(self) -> sp.ImmutableMatrix:
        """AᵀA."""
        return _products([(self.A, self.A)], self.A.shape)

    @cached_property
    def noise_gram(self) -> sp.ImmutableMatrix:
        """Σ B_kᵀB_k."""
        return _products([(B, B) for B in self.B], self.A.shape)

    @cached_property
    def quadratic_form(self) -> sp.ImmutableMatrix:
        """M in 2⟨x,b⟩ + ‖σ‖² = xᵀMx + 2⟨v,x⟩ + c."""
        A, S, size = self.A.tolist(), self.noise_gram.tolist(), range(self.A.rows)
        return sp.ImmutableMatrix([[A[j][k] + A[k][j] + S[j][k] for k in size] for j in size])

    @cached_property
    def linear_form(self) -> sp.ImmutableMatrix:
        """v in the same."""
        return _products([(_identity(self.A.rows), self.a), *zip(self.B, self.s, strict=True)], self.a.shape)


def _products(pairs: Sequence[tuple[sp.MatrixBase, sp.MatrixBase]], shape: tuple[int, int]) -> sp.MatrixBase:
    """Σ LᵀR, expanded. Fractions are multiplied in flint, which is many times faster."""
    pairs = [(L, R) for L, R in pairs if L.values() and R.values()]
    if not pairs:
        return _zeros(*shape)
    rows = [(L.tolist(), R.tolist()) for L, R in pairs]
    if not all(is_rational(L) and is_rational(R) for L, R in rows):
        return sum((L.T * R for L, R in pairs), _zeros(*shape)).expand()
    total = reduce(add, (rational_matrix(L).transpose() * rational_matrix(R) for L, R in rows))
    return sp.ImmutableMatrix(*shape, list(map(from_fmpq, total.entries())))


_identity, _zeros = cache(sp.ImmutableMatrix.eye), cache(sp.ImmutableMatrix.zeros)


def state_requirements(regime: Regime, state: tuple[sp.Symbol, ...]) -> list[list[Requirement]]:
    """For each coefficient, what the state must meet for the text to have a value."""
    if not any(map(may_be_undefined, regime.trees)):
        return [[] for _ in regime.trees]
    scope, names = regime.scope | scope_of(state), scope_of(state)
    found = (requirements(tree, scope, names) for tree in regime.trees)
    return [[need for need in needs if need.condition.has(*state)] for needs in found]


@lru_cache(maxsize=1024)
def as_affine(regime: Regime, state: tuple[sp.Symbol, ...]) -> AffineRegime | None:
    """None also if only rewriting makes it affine, as for exp(log x): it must first be proved defined."""
    if any(state_requirements(regime, state)):
        return None
    parts = []
    for column in (regime.drift, *zip(*regime.diffusion, strict=True)):
        rows = [row for entry in column if (row := _slopes_and_offset(entry, state)) is not None]
        if len(rows) < len(column):
            return None
        parts.append(
            (_matrix(tuple(tuple(row[:-1]) for row in rows)), _matrix(tuple((row[-1],) for row in rows)))
        )
    (A, a), *noise = parts
    return AffineRegime(A, a, tuple(B for B, _ in noise), tuple(s for _, s in noise))


@lru_cache(maxsize=64)
def _matrix(rows: tuple[tuple[sp.Expr, ...], ...]) -> sp.ImmutableMatrix:
    """Regimes often share a matrix, above all that of zeros."""
    return sp.ImmutableMatrix(rows)


def _slopes_and_offset(entry: sp.Expr, state: tuple[sp.Symbol, ...]) -> list[sp.Expr] | None:
    present = entry.free_symbols.intersection(state)
    if not present:
        return [*(sp.S.Zero for _ in state), entry]
    terms = entry.as_coefficients_dict()
    if all(term == 1 or term in present for term in terms):
        return [terms.get(term, sp.S.Zero) for term in (*state, sp.S.One)]
    if not entry.is_polynomial(*present):
        return None
    slopes = [entry.diff(x) if x in present else sp.S.Zero for x in state]
    if any(slope.has(*present) for slope in slopes):
        if any(power.has(*present) and power.exp > LARGEST_EXPANDED_POWER for power in entry.atoms(sp.Pow)):
            return None
        slopes = [sp.expand(slope) for slope in slopes]
    if any(slope.has(*present) for slope in slopes):
        return None
    return [*slopes, entry.xreplace(dict.fromkeys(present, sp.S.Zero))]


def affine_bounds(regime: AffineRegime, digits: int) -> RegimeBounds:
    """For n > 1 with noise that depends on x, L is only bracketed here; `affine_lipschitz` sharpens it."""
    beta = largest_eigenvalue(regime.quadratic_form.tolist(), digits)
    attained, excess = _growth_excess(regime, beta, digits)
    c0_beta = None
    if not attained:
        c0_beta = evaluate(_U + UNATTAINED_MARGIN, {_U: beta}, digits)
        excess = Quantity.of(sum(v**2 for v in regime.linear_form.flat()) / UNATTAINED_MARGIN, digits)
    offsets = sp.Add(*(entry**2 for s in regime.s for entry in s.values()))
    c0 = evaluate(_U + offsets, {_U: excess}, digits)
    drift_lipschitz = _norm(regime.drift_gram, digits)
    return RegimeBounds(
        locally_lipschitz=Verdict.proved("the coefficients are affine"),
        monotonicity=beta,
        growth=beta,
        beta=beta,
        beta_attained=attained,
        c0=Quantity.of(1) if c0.compare(0) == 0 else c0,
        c0_beta=c0_beta,
        drift_beta=Quantity.of(2 * regime.A.flat()[0], digits) if regime.A.rows == 1 else None,
        drift_lipschitz=drift_lipschitz,
        lipschitz=_lipschitz(regime, drift_lipschitz, digits),
        additive_noise=all_zero(
            [entry for B in regime.B for entry in B.values()], "the noise depends on the state"
        ),
        method=say("affine: $β = λmax(A + Aᵀ + ΣBᵀB)$"),
    )


def all_zero(values: list[sp.Expr], failure: str) -> Verdict:
    nonzero = [value for value in values if sign(value) != 0]
    if any(sign(value) is not None for value in nonzero):
        return Verdict.refuted(failure)
    if any(value.is_number for value in nonzero):
        return Verdict.undecided(say("it could not be decided whether {}", failure))
    if nonzero:
        return Verdict.undecided("it depends on the free parameters", sp.And(*(sp.Eq(v, 0) for v in nonzero)))
    return Verdict.proved()


def _norm(gram: sp.ImmutableMatrix, digits: int) -> Quantity:
    square = largest_eigenvalue(gram.tolist(), digits)
    if square.exact is not None and square.is_formula:
        return Quantity.of(sp.sqrt(sp.factor(square.exact) if gram.rows == 1 else square.exact), digits)
    root = evaluate(_ROOT, {_U: square}, digits)
    if root.exact is None or root.exact.is_Rational or not _may_denest(square.exact):
        return root
    return Quantity.of(magnitude(simplest_form(root.exact)), digits)


def _may_denest(square: sp.Expr) -> bool:
    """√(a + b√c) is a rational or a quadratic number only if a² − b²c is a square."""
    a, rest = square.as_coeff_Add()
    b, radical = rest.as_coeff_Mul()
    if not (radical.is_Pow and radical.exp is sp.S.Half and radical.base.is_Integer):
        return True
    norm = a * a - b * b * radical.base
    return bool(norm >= 0 and is_square(norm.p * norm.q))


def _lipschitz(regime: AffineRegime, drift_norm: Quantity, digits: int) -> Quantity:
    """The sum of the two norms, which is sharp when one direction maximises both."""
    G, S = regime.drift_gram, regime.noise_gram
    if not S.values():
        return drift_norm
    norms = {_U: drift_norm, _V: _norm(S, digits)}
    total = evaluate(_U + _V, norms, digits)
    if G.rows == 1 or any(gram == gram[0] * sp.eye(gram.rows) for gram in (G, S)):
        return total
    if total.is_formula:
        return total.marked(Mark.UPPER)
    with precision(bits_for(digits)):
        square = largest_eigenvalue_ball(ball_matrix(G.tolist()) + ball_matrix(S.tolist()))
        drift, noise = (hull(norm.lower, norm.upper) for norm in norms.values())
        may_be_sharp = square.overlaps(drift * drift + noise * noise)
        joint = Quantity.from_ball(square.nonnegative_part().sqrt())
    if may_be_sharp and evaluate(sp.sqrt(_U**2 + _V**2), norms, digits).compare(_norm(G + S, digits)) == 0:
        return total
    return Quantity(None, joint.lower, total.upper)


def _growth_excess(regime: AffineRegime, beta: Quantity, digits: int) -> tuple[bool | None, Quantity]:
    """Whether xᵀ(M − β)x + 2⟨v,x⟩ is bounded above and, if so, its supremum.

    That is the limit of vᵀ(t − M)⁻¹v = 1 − det(t − M − vvᵀ)/det(t − M) as t falls to β.
    """
    M, v, zero = regime.quadratic_form, regime.linear_form, Quantity.of(0)
    vanishes = all_zero(v.flat(), "v is not 0")
    if vanishes.is_proved:
        return True, zero
    if M.rows == 1 or has_symbols(M.row_join(v).tolist()):
        return (False if M.rows == 1 and vanishes.is_refuted else None), zero
    if _leans_on_top(M, v, beta):
        return False, zero
    denominator = polynomial(characteristic_coefficients(M.tolist()), _U)
    numerator = denominator - polynomial(characteristic_coefficients((M + v * v.T).tolist()), _U)

    def sign_at_beta(expr: sp.Expr) -> int | None:
        return evaluate(expr, {_U: beta}, digits).compare(0)

    # L'Hôpital's rule, while both vanish. The denominator does at first, because β is an eigenvalue.
    while (order := sign_at_beta(numerator)) == 0:
        numerator, denominator = numerator.diff(_U), denominator.diff(_U)
        order = sign_at_beta(denominator)
        if order is None:
            break
        if order != 0:
            return True, evaluate(numerator / denominator, {_U: beta}, digits)
    return (None if order is None else False), zero


def _leans_on_top(M: sp.ImmutableMatrix, v: sp.ImmutableMatrix, beta: Quantity) -> bool:
    """The usual case, shown in balls: β is no eigenvalue of M + vvᵀ, so v has a part in its eigenspace."""
    with precision(128):
        column, top = ball_matrix(v.tolist()), hull(beta.lower, beta.upper)
        raised = ball_matrix(M.tolist()) + column * column.transpose()
        return not (raised - raised**0 * top).det().contains(0)

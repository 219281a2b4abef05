"""Large symmetric matrices: floats suggest an eigenbasis or a factor, and its residual gives the proof."""

from __future__ import annotations

from flint import arb, arb_mat, ctx

from rsdp_verify.exact.floats import ROUNDING, midpoints
from rsdp_verify.exact.libraries import np

_UNDERFLOW = 1e-290


def _norm(matrix: arb_mat) -> arb:
    """An upper bound on the Frobenius norm, and so on the spectral one."""
    entries = matrix.entries()
    row = arb_mat(1, len(entries), entries)
    return (row * row.transpose())[0, 0].upper().sqrt().upper()


def guided_eigenvalue(matrix: arb_mat) -> arb:
    """λ_max of an exact symmetric matrix: to the working precision if it is simple, else to that of floats.

    If MV − V diag(w) has the norm e and ‖VᵀV − I‖ < 1/4, the eigenvalues in order lie within 2e of the w in
    order (Kahan). A unit vector with Rayleigh quotient ρ and residual r then has ρ ≤ λ_max ≤ ρ + r²/(ρ − μ),
    for any μ < ρ that is at least the second eigenvalue (Temple).
    """
    size, scale = matrix.nrows(), _norm(matrix)
    if scale.is_zero():
        return arb(0)
    values, vectors = np.linalg.eigh(midpoints((matrix / scale).entries()).reshape(size, size))
    V, W = arb_mat(vectors.tolist()), arb_mat(size, size)
    for k, value in enumerate(values.tolist()):
        W[k, k] = scale * value
    if not _norm(V.transpose() * V - V**0) < 0.25:
        return arb(0, scale)
    error = 2 * _norm(matrix * V - V * W)
    found, second = W[size - 1, size - 1] + arb(0, error), (W[size - 2, size - 2] + error).upper()
    v, last = arb_mat(size, 1, vectors[:, -1].tolist()), arb.pos_inf()
    for _ in range(ctx.prec if found > second else 0):
        image, square = matrix * v, (v.transpose() * v)[0, 0]
        quotient = (v.transpose() * image)[0, 0] / square
        residual = image - v * quotient
        length = _norm(residual)
        if not (quotient > second and length < last / 2):
            break
        excess, last = length * length / square / (quotient - second), length
        found = found.intersection(quotient.union(quotient + excess))
        if excess < scale * arb((1, -ctx.prec)):
            break
        # Newton's step, in the basis of the other eigenvectors.
        parts = vectors[:, :-1].T @ midpoints((residual / length).entries())
        step = vectors[:, :-1] @ (parts / (values[-1] - values[:-1]))
        v = (v + arb_mat(size, 1, step.tolist()) * (length / scale)).mid()
    return found


def definiteness(matrix: arb_mat) -> bool | None:
    """Whether each symmetric matrix with this upper triangle is positive definite, if floats can tell.

    If M − cI is within c of some LLᵀ, then M is positive definite.
    """
    size, entries = matrix.nrows(), matrix.entries()
    uppers = (np.triu(midpoints(part).reshape(size, size)) for part in (entries, map(arb.rad, entries)))
    centre, radius = (upper + np.triu(upper, 1).T for upper in uppers)
    if not ((abs(centre) + radius < 1e100).all() and (abs(centre.diagonal()) > 1e-100).all()):
        return None
    # Powers of two bring the diagonal near 1 without rounding.
    units = np.ldexp(1.0, -(np.frexp(centre.diagonal())[1] // 2))
    centre, radius = (part * units * units[:, None] for part in (centre, radius))
    radius += 2 * ROUNDING * abs(centre) + 1e100 * _UNDERFLOW
    shift = 2 * radius.sum(axis=1).max() + 8 * size**2 * ROUNDING
    shifted = centre - shift * np.eye(size)
    try:
        L = np.linalg.cholesky(shifted)
    except np.linalg.LinAlgError:
        v = np.linalg.eigh(centre)[1][:, 0]
        doubt = abs(v) @ (radius + (2 * size + 4) * ROUNDING * abs(centre)) @ abs(v)
        return False if v @ centre @ v + 1.01 * doubt + _UNDERFLOW < 0 else None
    miss = abs(shifted - L @ L.T) + (size + 4) * ROUNDING * (abs(L) @ abs(L).T) + ROUNDING * abs(shifted)
    # For a symmetric matrix, the greatest absolute row sum bounds the spectral norm.
    return True if 1.01 * (miss + radius).sum(axis=1).max() + _UNDERFLOW < shift else None

"""Suggests the weights and tilts that make the mean square a good bound on the mean logarithm.

Nothing here is proved.
"""

from __future__ import annotations

from collections.abc import Sequence

from rsdp_verify.exact.libraries import Floats, np, scipy

# A weight stays within this many powers of e from 1.
_WIDEST = 12.0


class Objective:
    """Twice the bound on the exponent, as a function of x_i = log(weight_i)/δ and the tilts c_ik.

    Args:
        drifts: The drift's slopes, by regime.
        noises: The noise's slopes, by regime and column.
        law: The stationary law.
        jumps: (P − I)/δ, or Q at δ = 0.
        delta: The step.
    """

    def __init__(
        self, drifts: Sequence[Floats], noises: list[list[Floats]], law: Floats, jumps: Floats, delta: float
    ) -> None:
        A, m = np.array(drifts), max(map(len, noises))
        B = np.array([own + [0 * A[0]] * (m - len(own)) for own in noises]).reshape(len(A), m, *A[0].shape)
        self._A, self._B, self._law, self._jumps, self._delta = A, B, law, jumps, delta
        self._mixing = np.eye(len(law)) + delta * jumps
        self._noise = np.einsum("ikca,ikdb->iabcd", B, B)
        self._scale = np.sqrt(np.einsum("iab,iab->", A, A) + np.einsum("ikab,ikab->", B, B) ** 2) or 1.0

    def best(self, start: Floats | None) -> tuple[Floats, float]:
        """One row (x_i, c_i1, …) for each regime, and the value there."""
        count, m = self._B.shape[:2]
        units = min(self._scale, 1 / (self._delta or 1e-300)) ** np.array([1, *[0.5] * m])
        first = np.zeros((count, 1 + m)) if start is None else start / units
        widest = _WIDEST / (self._delta * units[0]) if self._delta else 1e3

        def scaled(z: Floats) -> tuple[float, Floats]:
            value, gradient = self(z.reshape(first.shape) * units)
            return value / units[0], (gradient * units).ravel() / units[0]

        with np.errstate(all="ignore"):
            bounds = [(-widest, widest)] * first.size
            options = {"maxfun": 30, "ftol": 1e-7}
            found = scipy.optimize.minimize(
                scaled, first.ravel(), jac=True, method="L-BFGS-B", bounds=bounds, options=options
            )
        return found.x.reshape(first.shape) * units, float(found.fun) * units[0]

    def __call__(self, rows: Floats) -> tuple[float, Floats]:
        x, c, delta, law = rows[:, 0], rows[:, 1:], self._delta, self._law
        count, n = self._A.shape[:2]
        A, unit = self._A - 2 * np.einsum("ik,ikab->iab", c, self._B), np.eye(n)
        G, weight = unit + delta * A, np.exp(delta * x)
        rate = np.einsum("ica,idb->iabcd", A, G) + np.einsum("ca,idb->iabcd", unit, A) + self._noise
        rate, own = rate.reshape(count, n * n, n * n), np.eye(n * n)
        # (weight·T − I)/δ, without cancellation at small steps.
        plain = weight[:, None] * self._jumps + np.diag(np.expm1(delta * x) / delta if delta else x)
        H = np.einsum("ij,ab->iajb", plain, own) + np.einsum(
            "ij,iab->iajb", weight[:, None] * self._mixing, rate
        )
        if not np.isfinite(H).all():
            return 1e100, rows * 0
        values, lefts, rights = scipy.linalg.eig(H.reshape(count * n * n, -1), left=True, check_finite=False)
        top = np.argmax(values.real)
        growth = max(values[top].real, -(1 - 1e-12) / delta) if delta else values[top].real
        L, R = (vectors[:, top].real.reshape(count, n, n) for vectors in (lefts, rights))
        shares = np.einsum("iab,iab->i", L, R)
        W = np.einsum("ij,jab->iab", self._mixing, R)
        turned = np.einsum("iab,ikca,icd,idb->ik", L + L.transpose(0, 2, 1), self._B, W, G)
        by_c = 4 * law[:, None] * c - 2 * weight[:, None] * turned / (shares.sum() * (1 + delta * growth))
        value = (np.log1p(delta * growth) / delta if delta else growth) + law @ (2 * (c * c).sum(axis=1) - x)
        return float(value), np.nan_to_num(np.column_stack([shares / shares.sum() - law, by_c]))

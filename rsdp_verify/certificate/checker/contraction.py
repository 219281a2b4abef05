"""`mean_contraction` and `log_contraction`, and the rule by which cells cover a range of steps."""

from __future__ import annotations

from collections.abc import Callable

from rsdp_verify.certificate.checker.document import Fields
from rsdp_verify.certificate.checker.ledger import Ledger, require
from rsdp_verify.certificate.checker.reals import ONE, ZERO, Real, log
from rsdp_verify.certificate.checker.regimes import is_bound, one_step_factors
from rsdp_verify.certificate.checker.rules.system import System

CellTest = Callable[[System, Fields, bool, Ledger], None]
"""Confirms a criterion for every δ > 0 with from ≤ δ ≤ to. If the flag is set, `to` itself is left out."""


def subdivision(test: CellTest, system: System, given: Fields, ledger: Ledger) -> Real:
    """Every step below the result lies in one of the cells."""
    cells, reached = given["cells"], ZERO
    for cell in cells:
        require(cell["from"].exact == reached.exact, f"the cell from {cell['from']} leaves no gap")
        require(cell["to"] > reached, f"the cell from {cell['from']} runs upwards")
        reached = cell["to"]
    for cell in cells:
        test(system, cell, cell is cells[-1], ledger)
    return reached


def mean_contraction(system: System, given: Fields, ledger: Ledger) -> Real:
    """δ < −Σμβ / Σμℓ². Only the monotonicity half of (H) is needed."""
    for i, (beta, square) in enumerate(zip(given["monotonicity"], given["ell_squared"], strict=True)):
        step = f"regime {i + 1} is locally Lipschitz and has the monotonicity constant {beta}"
        ledger.settle(is_bound(system, i, "rate", beta), step)
        ledger.settle(is_bound(system, i, "ell_squared", square), f"ℓ² ≤ {square} in regime {i + 1}")
    mean_beta = system.model.chain.mean_bound(given["monotonicity"], given["potentials"][0])
    mean_square = system.model.chain.mean_bound(given["ell_squared"], given["potentials"][1])
    require(mean_beta < ZERO < mean_square, "Σμβ < 0 < Σμℓ²")
    return -mean_beta / mean_square


def log_contraction(system: System, cell: Fields, open_end: bool, ledger: Ledger) -> None:
    """Σμ log m(δ) < 0. For any c > 0, log m ≤ log c + m/c − 1, and that is convex in δ: test both ends."""
    tangent, bounds = cell["tangent"], []
    for step, rates, potential in zip(
        (cell["from"], cell["to"]), cell["rates"], cell["potentials"], strict=True
    ):
        factors = one_step_factors(system, step, rates, ledger)
        lines = [log(c) + m / c - ONE for m, c in zip(factors, tangent, strict=True)]
        bounds.append(system.model.chain.mean_bound(lines, potential))
    start, end = bounds
    # An end that is not claimed may touch 0, but only one of the two.
    confirmed = (
        (start < ZERO and end < ZERO)
        or (cell["from"].is_zero and start <= ZERO and end < ZERO)
        or (open_end and start < ZERO and end <= ZERO)
    )
    require(confirmed, f"Σμ log m(δ) < 0 for δ from {cell['from']} to {cell['to']}")

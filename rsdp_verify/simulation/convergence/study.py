"""The result of a convergence study."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass
from typing import Any

from rsdp_verify.model.messages import counted
from rsdp_verify.simulation.convergence.planning import TheoremOrder
from rsdp_verify.simulation.convergence.wasserstein import batch_size
from rsdp_verify.simulation.display import EVIDENCE, Cell, Displayed, estimate, number, strict_json, words
from rsdp_verify.simulation.floats import Floats, Integers
from rsdp_verify.simulation.tabulation import PLAIN, Described

_ORIGINS = {
    "given": "as given",
    "proved": "from the proved contraction rate {}",
    "pathwise": "from the rate {}, half of what is proved for |gap|^p along almost every path",
    "observed": "from the rate {}, half of what coupled paths show for |gap|^p; none is proved",
}


@dataclass(frozen=True)
class Rung:
    """Three estimates of W_p between the scheme at `delta` and the reference; NaN if paths diverged."""

    delta: float
    coupling: float
    """The mean cost between paths with one noise and one chain: an upper bound."""
    coupling_se: float
    transport: float
    """The same samples, matched optimally in batches: a tighter upper bound."""
    transport_se: float
    independent: float
    """Independent batches, matched optimally. It tells nothing unless it is above the noise floor."""
    independent_se: float
    diverged: int
    second_moment_bias: float
    """The scheme's stationary E|Y|² minus the diffusion's, without sampling; NaN if not known."""


@dataclass(frozen=True, repr=False, eq=False)
class Convergence(Displayed):
    """`order` is the slope of log `coupling` against log(δ − `reference_delta`).

    `bias_order` is that of the exact bias against log δ, if the bias keeps its sign.
    `samples` are the states after the burn-in by path, step size (the reference last) and coordinate.
    """

    p: float
    paths: int
    seed: int
    reference_delta: float
    burn_in: float
    burn_in_source: str
    contraction_rate: float
    ladder: tuple[Rung, ...]
    noise_floor: float
    noise_floor_se: float
    order: float
    order_se: float
    bias_order: float
    theorems: tuple[TheoremOrder, ...]
    samples: Floats
    sample_regimes: Integers
    _warnings: tuple[str, ...]
    scheme: str = "euler"
    _run: Described = PLAIN

    @property
    def notes(self) -> tuple[str, ...]:
        origin = _ORIGINS[self.burn_in_source].format(f"{self.contraction_rate:.3g}")
        return (
            *self._run.notes,
            *self._warnings,
            f"The scheme at δ = {self.reference_delta:.3g} stands in for the diffusion. "
            f"The burn-in is t = {self.burn_in:.4g}, {origin}.",
            "Coupling and transport are upper bounds, from paths under one noise and one chain, "
            "so the true order can be higher than the fitted one.",
            f"Independent batches of {batch_size(self.paths)} paths resolve nothing below the noise floor.",
            f"± is one standard error. {EVIDENCE}",
        )

    def to_json(self) -> dict[str, Any]:
        tables = {
            "ladder": strict_json([asdict(rung) for rung in self.ladder]),
            "theorems": [theorem._asdict() for theorem in self.theorems],
            "upper_bounds": ["coupling", "transport"],
        }
        left_out = {*tables, "samples", "sample_regimes", "_run", "_warnings"}
        return self._json(*(name for name in self.__dataclass_fields__ if name not in left_out)) | tables

    def _heading(self) -> str:
        of_scheme = "" if self.scheme == "euler" else f" ({self._run.title})"
        return f"W_p(π, π^δ){of_scheme} with p = {self.p:g}: {counted(self.paths, 'path')}, seed {self.seed}"

    def _tables(self) -> list[list[list[Cell]]]:
        has_bias = any(math.isfinite(rung.second_moment_bias) for rung in self.ladder)
        bias = Cell("exact bias of E|Y|²", r"\text{exact bias of }\mathrm{E}|Y|^2")
        rows = [[Cell("δ", r"\delta"), *map(words, ("coupling", "transport", "independent")), bias]]
        for rung in self.ladder:
            pairs = (
                (rung.coupling, rung.coupling_se),
                (rung.transport, rung.transport_se),
                (rung.independent, rung.independent_se),
            )
            rows.append(
                [number(rung.delta), *(estimate(*pair) for pair in pairs), number(rung.second_moment_bias)]
            )
        blank = words("")
        rows.append(
            [words("noise floor"), blank, blank, estimate(self.noise_floor, self.noise_floor_se), blank]
        )
        rows.append(
            [
                words("fitted order"),
                estimate(self.order, self.order_se),
                blank,
                blank,
                number(self.bias_order, 3),
            ]
        )
        theorems = [
            [
                words(theorem.source),
                words(f"order {theorem.order:g}" if theorem.order else "no order"),
                words(theorem.reason),
            ]
            for theorem in self.theorems
        ]
        return [[row if has_bias else row[:-1] for row in rows], theorems]

"""The answer of `mean`."""

from __future__ import annotations

import os
import warnings
from dataclasses import asdict, dataclass
from typing import Any

import sympy as sp

from rsdp_verify.analysis import budget_of
from rsdp_verify.exact.budget import OUT_OF_TIME
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.text.printing import condition_text, exact_text
from rsdp_verify.means.diffusion import Value, difference
from rsdp_verify.means.scheme import SchemeValue, Step
from rsdp_verify.model.model import Model
from rsdp_verify.schemes.scheme import Scheme
from rsdp_verify.simulation.display import EVIDENCE, Cell, Displayed, estimate, number, strict_json, words

_DIGITS = 10
_LATE = Value(None, OUT_OF_TIME)


def quantity_cell(quantity: Quantity | None) -> Cell:
    if quantity is None:
        return words("none")
    return Cell(quantity.text(_DIGITS), quantity.latex(_DIGITS))


def quantity_json(quantity: Quantity | None) -> dict[str, Any] | None:
    return None if quantity is None else quantity.to_json()


@dataclass(frozen=True, repr=False)
class Mean(Displayed):
    """A quantity that is not proved is None, and `notes` say why. Each holds for every invariant measure."""

    expression: sp.Expr
    delta: Quantity | None
    tolerance: Quantity | None
    _method: Scheme
    _masses: tuple[Quantity, ...]
    _diffusion: Value = _LATE
    _scheme: SchemeValue = SchemeValue(_LATE)  # noqa: RUF009
    _step: Step = Step(None, OUT_OF_TIME)  # noqa: RUF009
    _model: Model | None = None

    def certificate(
        self, path: str | os.PathLike[str] | None = None, *, timeout: float = 60.0
    ) -> dict[str, Any]:
        """Slightly wider bounds on π(f) with their evidence, for `recheck`; also written to any `path`."""
        from rsdp_verify.certificate import means, writer

        assert self._model is not None
        found = means.mean_certificate(
            self._model, self.expression, self.diffusion, budget_of(timeout).remaining
        )
        if path is not None:
            writer.write_certificate(path, found)
        if found["evidence"][-1].get("trusted"):
            warnings.warn("The certificate lists the mean as trusted: no evidence was found.", stacklevel=2)
        return found

    @property
    def diffusion(self) -> Quantity | None:
        """π(f). It may be infinite, or a formula with its `condition`."""
        return self._diffusion.quantity

    @property
    def by_regime(self) -> tuple[Quantity | None, ...]:
        """The mean given each regime. Weighted by the chain's stationary law, they add up to `diffusion`."""
        shares = self._diffusion.shares or (None,) * len(self._masses)
        return tuple(
            share and _quotient(share, mass) for share, mass in zip(shares, self._masses, strict=True)
        )

    @property
    def scheme(self) -> Quantity | None:
        """π^δ(f), where it is proved."""
        return self._scheme.proved.quantity

    @property
    def bias(self) -> Quantity | None:
        """π^δ(f) − π(f), where both are proved and finite."""
        if (
            self.scheme is None
            or self.diffusion is None
            or not (self.scheme.is_bounded and self.diffusion.is_bounded)
        ):
            return None
        return difference(self.scheme, self.diffusion)

    @property
    def simulated(self) -> tuple[float, float] | None:
        """An estimate of π^δ(f) and its standard error, where `scheme` is not proved."""
        run = self._scheme.estimate
        return None if run is None else (run.mean, run.standard_error)

    @property
    def step(self) -> Quantity | None:
        """At every step below its lower end the bias is proved to be within the tolerance."""
        return self._step.proved

    @property
    def estimated_step(self) -> float | None:
        """From simulation, where `step` is not proved."""
        return self._step.estimate

    @property
    def evidence(self) -> dict[str, Any]:
        """The function h behind `diffusion`, unless the moment equations gave it."""
        return self._diffusion.evidence

    @property
    def notes(self) -> tuple[str, ...]:
        found, run, step = self.diffusion, self._scheme.estimate, self._step
        notes = [f"{'No mean is given' if found is None else 'Proved'}: {self._diffusion.reason}."]
        if found is not None and found.condition is not None:
            notes.append(f"It holds where {condition_text(found.condition)}.")
        if found is not None and found.exact is None and found.is_bounded and _is_wide(found):
            notes.append("The enclosure is wide. Raise --timeout, or estimate the mean with `simulate`.")
        if self.delta is not None:
            notes.append(f"The scheme: {self._scheme.proved.reason}.")
        if run is not None:
            notes += [*run.notes, f"± is one standard error, from {run.paths} paths of {run.steps:,} steps."]
            notes += ["The averages had not settled, so the start may still bias them."] * (
                not run.has_settled
            )
        if self.tolerance is not None and step.proved is None:
            notes.append(
                f"{'The step is an estimate' if step.estimate else 'No step is given'}: {step.reason}."
            )
        elif self.tolerance is not None:
            notes.append(
                f"Below the step's lower end the bias is proved to be at most {self.tolerance.text()}."
            )
        return (*notes, *[EVIDENCE] * (run is not None or step.estimate is not None))

    def to_json(self) -> dict[str, Any]:
        names, run = ("diffusion", "scheme", "step", "bias", "delta", "tolerance"), self._scheme.estimate
        return {
            "format": 1,
            **{name: quantity_json(getattr(self, name)) for name in names},
            "expression": exact_text(self.expression),
            "by_regime": list(map(quantity_json, self.by_regime)),
            "simulation": run and strict_json(asdict(run)),
            **self._json("estimated_step"),
        }

    def _heading(self) -> str:
        asked = self.delta is not None or self.tolerance is not None
        scheme = f", for the diffusion and for {self._method.label}" * asked
        step = "" if self.delta is None else f" with δ = {self.delta.text()}"
        return f"Stationary mean of {exact_text(self.expression)}{scheme}{step}"

    def _tables(self) -> list[list[list[Cell]]]:
        rows = [[words("diffusion"), quantity_cell(self.diffusion)]]
        if len(self._masses) > 1 and any(self.by_regime):
            rows += [
                [words(f"  given regime {i}"), quantity_cell(q)] for i, q in enumerate(self.by_regime, 1)
            ]
        if (run := self._scheme.estimate) is not None:
            rows.append([words("scheme, simulated"), estimate(run.mean, run.standard_error)])
            if self.diffusion is not None and self.diffusion.is_bounded:
                rows.append(
                    [words("bias, simulated"), estimate(run.mean - float(self.diffusion), run.standard_error)]
                )
        elif self.delta is not None:
            rows += [[words(name), quantity_cell(getattr(self, name))] for name in ("scheme", "bias")]
        if self.estimated_step is not None:
            rows.append([words("step, estimated"), number(self.estimated_step, 2)])
        elif self.tolerance is not None:
            rows.append([words("step"), quantity_cell(self.step)])
        return [rows]


def _is_wide(mean: Quantity) -> bool:
    return bool(mean.upper - mean.lower > (1 + abs(mean.lower) + abs(mean.upper)) / 40)


def _quotient(share: Quantity, mass: Quantity) -> Quantity:
    if share.exact is not None and mass.exact is not None:
        return Quantity.of(sp.factor(share.exact / mass.exact)).following(share).given(mass.valid_when)
    corners = [a / b for a in (share.lower, share.upper) for b in (mass.lower, mass.upper)]
    return Quantity.between(min(corners), max(corners))

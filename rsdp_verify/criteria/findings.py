"""The plain data that an analysis of a model ends with."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from rsdp_verify.bounds.result import RegimeBounds
from rsdp_verify.criteria.conclusions import Conclusion
from rsdp_verify.criteria.criterion import Criterion, Detail, Hypothesis
from rsdp_verify.criteria.theorem import Subject
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.verdict import Verdict
from rsdp_verify.model.model import Model
from rsdp_verify.schemes.euler import EULER
from rsdp_verify.schemes.scheme import Scheme


@dataclass(frozen=True)
class RegimeFindings:
    beta: Quantity
    """The β_i that the criteria use: the stated one if that is proved, else the sharp one in `bounds`."""
    beta_attained: bool | None
    bounds: RegimeBounds


@dataclass(frozen=True)
class StepFindings:
    """Whether one step size is proved, and by which criteria."""

    value: Quantity
    by: tuple[str, ...]

    @property
    def covered(self) -> bool:
        return bool(self.by)


@dataclass(frozen=True)
class GrowthRate:
    """The rate at which `variable` grows from near its lower end, while the variables `present` persist."""

    variable: str
    present: tuple[str, ...]
    rate: Quantity


@dataclass(frozen=True, kw_only=True, repr=False)
class Findings:
    """A quantity that does not exist is None. For a countable model `regimes` follows the model's rules."""

    model: Model
    digits: int
    criteria: Mapping[str, Criterion]
    scheme: Scheme = EULER
    conclusions: Mapping[Subject, Mapping[str, Conclusion]] = field(default_factory=dict)
    other_schemes: Mapping[Scheme, Mapping[str, Conclusion]] = field(default_factory=dict)
    """The conclusions about other schemes, where those were tried."""
    exponent: Quantity | None = None
    moment_limit: Quantity | None = None
    """The gap's moments of lower order decay, and π has them."""
    heavy_tails: Verdict | None = None
    """Whether π has no moments from the order `moment_limit` on. Refuted if π is a point mass."""
    step_exponent: Quantity | None = None
    step_moment_limit: Quantity | None = None
    """The same two for the scheme at the user's step, the exponent per unit of time."""
    growth_rates: tuple[GrowthRate, ...] = ()
    regimes: tuple[RegimeFindings, ...] = ()
    stationary: tuple[Quantity, ...] | None = None
    reversible: Verdict | None = None
    L: Quantity | None = None
    beta_max: Quantity | None = None
    q0: Quantity | None = None
    mean_beta: Quantity | None = None
    p0: Quantity | None = None
    p: Quantity | None = None
    eta_p: Quantity | None = None
    xi_p: tuple[Quantity, ...] | None = None
    eta_2: Quantity | None = None
    xi_2: tuple[Quantity, ...] | None = None
    lambda_0: Quantity | None = None
    delta: StepFindings | None = None
    facts: tuple[Hypothesis, ...] = ()
    """Further statements about the model, each with its verdict."""
    details: tuple[Detail, ...] = ()
    notes: tuple[str, ...] = ()
    faults: tuple[str, ...] = ()
    """Contradictions and crashes within the toolkit. What they touch is undecided. They lead `notes` too."""

    def best(self, from_paper: bool = False) -> Criterion | None:
        """The criterion with the largest proved step size, among the paper's if so asked."""
        steps = {
            name: criterion.threshold.lower
            for name, criterion in self.criteria.items()
            if criterion.threshold is not None
            and criterion.threshold.condition is None
            and not criterion.threshold.is_formula
            and (criterion.theorem.from_paper or not from_paper)
            and criterion.shows_invariant_measure
        }
        return self.criteria[max(steps, key=lambda name: steps[name])] if steps else None

    @property
    def whole_law(self) -> tuple[Quantity, ...] | None:
        """`stationary`, if it has the mass of every regime."""
        return self.stationary if len(self.stationary or ()) == self.model.chain.size else None

    @property
    def has_free_symbols(self) -> bool:
        return bool(self.model.free_symbols) or (self.p is not None and self.p.is_formula)

"""What a theorem declares about itself, whatever the model. Every output is built from this."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import Flag, StrEnum, auto
from typing import Any

import sympy as sp

from rsdp_verify.model.model import Model


class Subject(StrEnum):
    DIFFUSION = "diffusion"
    SCHEME = "scheme"

    def __repr__(self) -> str:
        return repr(self.value)


DIFFUSION, SCHEME = Subject.DIFFUSION, Subject.SCHEME

STAYS_IN_DOMAIN = "stays_in_domain"
INVARIANT_MEASURE = "invariant_measure"
ERGODIC = "ergodic"
ALMOST_SURELY_STABLE = "almost_surely_stable"
MEAN_SQUARE_STABLE = "mean_square_stable"
EXTINCT = "extinct"
"""In a declaration this stands for `extinct(x)` of any variable."""
CONCLUSIONS = (STAYS_IN_DOMAIN, INVARIANT_MEASURE, ERGODIC, ALMOST_SURELY_STABLE, MEAN_SQUARE_STABLE, EXTINCT)
FROM_CONTRACTION = (STAYS_IN_DOMAIN, ERGODIC, ALMOST_SURELY_STABLE)
"""What follows once the gap of any two paths falls exponentially along almost every path of the chain."""


def extinct(variable: sp.Symbol | str) -> str:
    return f"{EXTINCT}({variable})"


def family(conclusion: str) -> str:
    """The conclusion's name without its variable."""
    return conclusion.partition("(")[0]


class Kind(Flag):
    """A model has a finite chain or a countable one, and may have free parameters too."""

    FINITE = auto()
    COUNTABLE = auto()
    FREE = auto()
    ANY = FINITE | COUNTABLE | FREE

    @classmethod
    def of_chain(cls, model: Model) -> Kind:
        return cls.COUNTABLE if model.is_countable else cls.FINITE

    @property
    def word(self) -> str:
        return str(self.name).lower()


SEARCHES = 100
"""Theorems from this `order` on may search at length, so the model's constants are worked out first."""


@dataclass(frozen=True)
class Theorem:
    """Texts that hold mathematics are made with `say`."""

    name: str
    source: str
    from_paper: bool
    """The theorems of Bao, Shao and Yuan are first tried with the β that a model states."""
    guarantee: str
    """What its subject has once it is proved, such as "a unique invariant measure"."""
    proves: Mapping[Subject, tuple[str, ...]] = field(default_factory=dict, hash=False)
    disproves: Mapping[Subject, tuple[str, ...]] = field(default_factory=dict, hash=False)
    schemes: tuple[str, ...] | None = ("euler",)
    """The names of the schemes that it is about, or None for all."""
    uses: tuple[str, ...] = ()
    """The constants that it reads, by their names in the findings: "beta", "L", "p" and so on."""
    kinds: Kind = Kind.FINITE
    """The models that it has a method for. On any other it is undecided."""
    chain: Kind = Kind.FINITE | Kind.COUNTABLE
    """The chains that the theorem itself allows. Any other refutes it."""
    knows_domain: bool = False
    """Whether its conclusions are about the open domain. Otherwise its measure might sit on the boundary."""
    covers_steps: bool = True
    """False if its measure says nothing of the paths from other starts, so that it covers no step."""
    needs: tuple[str, ...] = ()
    """The conclusions that it reads from `Constants.conclusions`. The theorems on them are run too."""
    order: int = 120
    time_share: float = 1.0
    """Its budget, as a share of the time that is left when its turn comes."""
    is_fallback: bool = False
    """Whether to skip it, unless it is asked for by name, once all its conclusions are settled."""
    constant_name: str = ""
    constant_formula: sp.Expr | None = None
    threshold_formula: sp.Expr | None = None
    remark: str = ""
    """For reports: what the hypotheses and the threshold's formula leave unsaid."""
    if_countable: Mapping[str, Any] = field(default_factory=dict, hash=False, repr=False)
    """The fields that differ for a countable chain."""

    @property
    def about_scheme(self) -> bool:
        return bool(self.concerns(SCHEME))

    @property
    def subject(self) -> Subject:
        """What its verdict, guarantee and threshold speak of."""
        return SCHEME if self.about_scheme else DIFFUSION

    def concerns(self, subject: Subject) -> tuple[str, ...]:
        return (*self.proves.get(subject, ()), *self.disproves.get(subject, ()))

    def bears_on(self, conclusion: str, subject: Subject) -> bool:
        """Whether it might settle that conclusion, if only by implication."""
        is_about_domain = conclusion == STAYS_IN_DOMAIN
        return any((name == STAYS_IN_DOMAIN) == is_about_domain for name in self.concerns(subject))

    def for_model(self, model: Model) -> Theorem:
        return replace(self, **self.if_countable) if model.is_countable else self

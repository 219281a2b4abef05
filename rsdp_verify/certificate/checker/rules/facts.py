"""What the rules establish, and the table of what follows from it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from rsdp_verify.certificate.checker.reals import ZERO, Real

DIFFUSION, SCHEME = "diffusion", "scheme"
TESTED = "tested"


class Steps(NamedTuple):
    """The steps strictly between the two. None stands for ∞."""

    above: Real = ZERO
    below: Real | None = None


class Fact(NamedTuple):
    """One about the scheme holds for its `steps`, or, if it has none, at the step that was tested."""

    about: str | None
    name: str
    steps: Steps | None = Steps()
    trusted: Sequence[str] = ()


Implication = tuple[list[str], str]

_ALWAYS = (
    "ergodic > invariant_measure",
    "square_contracts > contracts",
    "square_shrinks > shrinks",
    "whole_space, contracts, defined > ergodic",
    "stays_in_domain, invariant_measure, contracts > ergodic",
    "stays_in_domain, rests, zero_inside, contracts > shrinks",
    "stays_in_domain, rests, zero_inside, square_contracts > square_shrinks",
    "stays_in_domain, shrinks > almost_surely_stable",
    "stays_in_domain, square_shrinks > mean_square_stable",
    "zero_inside, finite_chain, almost_surely_stable > ergodic",
    "zero_on_boundary, almost_surely_stable > not invariant_measure",
    "defined, rests, zero_inside > invariant_measure",
    "rests, mean_square_stable > almost_surely_stable",
    "elliptic > spreading",
    "defined, separates > not ergodic",
    "defined, restless, separates > not invariant_measure",
)
_ABOUT = {
    DIFFUSION: (
        "whole_space, contracts > stays_in_domain",
        "affine > stays_in_domain",
        "whole_space, shrinks > stays_in_domain",
        "stays_in_domain > defined",
        "stays_in_domain, spreading, invariant_measure > ergodic",
        "stays_in_domain, leaves_zero > not almost_surely_stable",
        "stays_in_domain, zero_inside, leaves_zero > not ergodic",
        "stays_in_domain, escapes > not ergodic",
        "stays_in_domain, elliptic, lingers > not invariant_measure",
    ),
    SCHEME: (
        "whole_space, defined > stays_in_domain",
        "defined, returns > invariant_measure",
        "defined, spreading, returns > ergodic",
        "escapes > not ergodic",
        "spreading, escapes > not invariant_measure",
    ),
}


def implications(about: str, state: Sequence[str]) -> Iterator[Implication]:
    """Each has the premises and what follows. The two ends of x are called x- and x+."""
    rows = [*_ALWAYS, *_ABOUT[about]]
    for x in state:
        rows += [
            f"extinct({x}) > not invariant_measure",
            f"starts_at_zero({x}), almost_surely_stable > extinct({x})",
        ]
    if about == DIFFUSION:
        ends = [x + side for x in state for side in "-+"]
        rows.append(", ".join(f"barred({end})" for end in ends) + " > stays_in_domain")
        rows.append(
            ", ".join(["stays_in_domain", *(f"repels({end})" for end in ends)]) + " > invariant_measure"
        )
        rows += [f"stays_in_domain, decays({x}) > extinct({x})" for x in state]
        rows += [f"stays_in_domain, leaves({x}-) > not extinct({x})" for x in state]
        vanishing = (f"starts_at_zero({x}), extinct({x})" for x in state)
        rows.append(", ".join([*vanishing, "shrinks_near_zero > shrinks"]))
    if about == DIFFUSION and len(state) == 1:
        (x,) = state
        rows.append(f"stays_in_domain, elliptic, repels({x}+), attracts({x}-) > extinct({x})")
        rows.append(f"stays_in_domain, attracts({x}+) > not extinct({x})")
    for row in rows:
        premises, _, result = row.partition(" > ")
        *given, last = premises.split(", ")
        yield [*given, last], result
        yield [*given, negation(result)], negation(last)


def negation(name: str) -> str:
    return name.removeprefix("not ") if name.startswith("not ") else f"not {name}"


def consequences(facts: Iterable[Fact], table: Iterable[Implication]) -> dict[str, list[str]]:
    """All that follows, each with the trusted steps that it rests on: none, if there is such a way."""
    rows = [*(([], f.name, f.trusted) for f in facts), *((given, result, ()) for given, result in table)]
    known: dict[str, list[str]] = {}
    is_growing = True
    while is_growing:
        is_growing = False
        for given, result, own in (row for row in rows if all(name in known for name in row[0])):
            trusted = list(dict.fromkeys([*own, *(step for name in given for step in known[name])]))
            if result not in known or len(trusted) < len(known[result]):
                known[result], is_growing = trusted, True
    return known


@dataclass
class Known:
    """`delta` is the step that was tested."""

    facts: list[Fact]
    state: Sequence[str]
    delta: Real

    def about(self, subject: str, below: Real | str | None) -> dict[str, list[str]]:
        """For the scheme, `below` is a threshold, "inf", `TESTED`, or None for all small enough steps."""

        if subject == DIFFUSION or below == TESTED:
            return self._from(subject, lambda steps: subject == DIFFUSION or self._is_tested_in(steps))
        # A range of steps is cut wherever a fact begins. Each piece leaves out its lower end.
        starts = (
            {f.steps.above.lower for f in self.facts if f.steps and f.steps.above > ZERO} if below else set()
        )
        cuts = [Real(t) for t in sorted(starts) if not isinstance(below, Real) or Real(t) < below]
        pieces = [
            self._from(subject, partial(_covers, lower, upper, upper is not below))
            for lower, upper in zip([ZERO, *cuts], [*cuts, below], strict=True)
        ]
        common = (name for name in pieces[0] if all(name in piece for piece in pieces))
        return {
            name: list(dict.fromkeys(step for piece in pieces for step in piece[name])) for name in common
        }

    def _is_tested_in(self, steps: Steps | None) -> bool:
        return steps is None or (
            steps.above < self.delta and (steps.below is None or self.delta < steps.below)
        )

    def _from(self, subject: str, applies: Callable[[Steps | None], bool]) -> dict[str, list[str]]:
        facts = (fact for fact in self.facts if fact.about in (None, subject) and applies(fact.steps))
        return consequences(facts, implications(subject, self.state))


def _covers(lower: Real, upper: Real | str | None, is_closed: bool, steps: Steps | None) -> bool:
    if steps is None or not steps.above <= lower:
        return False
    if steps.below is None or upper is None:
        return True
    if not isinstance(upper, Real):
        return False
    is_the_same = upper.text == steps.below.text != ""  # a tiny threshold is only enclosed
    return upper < steps.below if is_closed else upper <= steps.below or is_the_same

"""What both theorems of this folder share."""

from __future__ import annotations

from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.criterion import Hypothesis
from rsdp_verify.criteria.populations.outlook import Outlook
from rsdp_verify.criteria.recurrence.hypotheses import is_regular, is_worth_a_search, provided, searched
from rsdp_verify.exact.sequences.partial_answers import once
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict, all_of

MOST_VARIABLES, MOST_REGIMES = 5, 40


def _is_too_large(c: Constants) -> bool:
    return c.model.dimension > MOST_VARIABLES or len(c.model.regimes) > MOST_REGIMES


def why_not_tried(c: Constants) -> str:
    """Empty if the theorems apply. With one variable the rates are still worked out."""
    if c.model.domain.is_whole_space:
        return "it is about a domain with a finite end"
    if _is_too_large(c):
        return f"it has no method for more than {MOST_VARIABLES} variables or {MOST_REGIMES} regimes"
    return "it is about several variables" if c.model.dimension == 1 else ""


@once
def outlook(c: Constants) -> Outlook:
    if c.model.domain.is_whole_space or _is_too_large(c) or not is_worth_a_search(c, is_regular(c)):
        return Outlook()
    from rsdp_verify.criteria.populations.survey import survey

    return searched(c, Outlook(), survey, c.admissible.assumptions)


def is_a_community(c: Constants) -> list[Hypothesis]:
    """What both theorems need."""
    found = outlook(c)
    form = say("some variable $u$ can vanish, and obeys $du = u(f dt + g dB)$ with continuous $f$ and $g$")
    bounded = say("some proper $W$ has $𝒜W ≤ C − φ$, where $φ$ is proper and outweighs $|f| + |g|² + ΓW/W$")
    return [
        *is_regular(c),
        Hypothesis("species", form, provided(c, found.is_community, "", "no such variable was found")),
        Hypothesis(
            "dissipative", bounded, provided(c, found.is_dissipative, "", say("no such $W$ was found"))
        ),
    ]


def stays(premises: list[Hypothesis]) -> Verdict:
    """These alone keep the path in the domain."""
    reason = say("$W − ε Σ log u_k$ is proper, and its drift is bounded above")
    return all_of((h.verdict for h in premises), reason)

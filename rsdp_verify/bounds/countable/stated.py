"""The β and L that a countable model states, held against the derived ones in every regime."""

from __future__ import annotations

from rsdp_verify.bounds.countable.coefficients import Coefficients
from rsdp_verify.exact.sequences.failures import Undecided
from rsdp_verify.exact.sequences.partial_answers import attempt, defined_in_every_regime, once
from rsdp_verify.exact.sequences.sequence import Sequence
from rsdp_verify.exact.sequences.suprema import Bracket
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict


@once
def stated_betas(c: Coefficients) -> dict[int, tuple[Sequence, Verdict]]:
    """For each rule that states a β, by its number from 0: that β, and whether it satisfies (H)."""
    found = {}
    for number, rule in enumerate(c.model.regimes):
        runs = c.rule_numbers.where(number)
        if rule.stated_beta is not None and runs:
            with defined_in_every_regime(f"regime {number + 1}, beta", c.index):
                stated = Sequence(c.index, tuple((run, rule.stated_beta) for run in runs)).resolved()
            found[number] = stated, _satisfies_h(c, stated)
    return found


def _satisfies_h(c: Coefficients, stated: Sequence) -> Verdict:
    def decide() -> Verdict:
        if not (verdict := _is_at_least(stated, c.beta, "β")).is_proved:
            return verdict
        ties = (stated - c.beta.upper).signs().where(0)
        if not all(s.beta_attained for s in c.by_run if any(s.run.meet(run) for run in ties)):
            raise Undecided(
                say("it equals the sharp $β$ in some regime, where that is not shown to be attained")
            )
        return verdict

    return attempt(decide)


def _is_at_least(stated: Sequence, sharp: Bracket, name: str) -> Verdict:
    for run in (stated - sharp.lower).signs().where(-1):
        return Verdict.refuted(
            say("it is below the sharp ${}$ at ${} = {}$", name, stated.index, run.first), {"i": run.first}
        )
    if (stated - sharp.upper).signs().where(-1):
        return Verdict.undecided(say("the sharp ${}$ is not enclosed tightly enough", name))
    return Verdict.proved()


@once
def stated_lipschitz(c: Coefficients) -> Verdict:
    return attempt(lambda: _is_at_least(Sequence.of(c.model.stated_L, c.index), c.lipschitz, "L"))


def beta_in_use(c: Coefficients) -> Bracket:
    accepted = {k: stated for k, (stated, verdict) in stated_betas(c).items() if verdict.is_proved}
    if not accepted:
        return c.beta
    others = c.rule_numbers.where(*(k for k in range(len(c.model.regimes)) if k not in accepted))
    stated = [piece for sequence in accepted.values() for piece in sequence.pieces]
    lower, upper = (
        Sequence.from_pieces(c.index, [*stated, *side.on(others).pieces])
        for side in (c.beta.lower, c.beta.upper)
    )
    return Bracket(lower, upper)

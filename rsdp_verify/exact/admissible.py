"""Verdicts and quantities over the admissible values of the free parameters, of which there may be none."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import sympy as sp

from rsdp_verify.exact.logic.domain import TIDYING, Domain
from rsdp_verify.exact.quantity import Mark, Quantity, joint_mark, maximum
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict, between


class Admissible(Domain):
    """A verdict speaks of all these values, or carries the conditions under which it holds."""

    def given(self, condition: sp.Basic) -> Admissible:
        return self if condition is sp.true else Admissible(self.assumptions & condition, self.budget)

    def settle(self, verdict: Verdict) -> Verdict:
        """Decides a verdict by its conditions if it can, and otherwise shortens them."""
        if verdict.condition is not None:
            return self.classify(verdict.condition)
        if verdict.holds_when is not None:
            return verdict
        enough, needed = verdict.proved_when, verdict.possible_when
        if enough is not sp.false:
            if (found := self.classify(self._without_contained(enough))).is_proved:
                return found
            enough = found.proved_when
        if needed is not sp.true:
            if (found := self.classify(needed)).is_refuted:
                return found
            needed = found.possible_when
        return between(enough, needed, verdict.reason)

    def sharpened(self, verdict: Verdict, given: sp.Basic = sp.true) -> Verdict:
        """`settle`, with the exact condition if the two conditions leave no gap where `given` holds."""
        found = self.settle(verdict)
        enough, needed = found.sufficient, found.necessary
        if (
            enough is None
            or needed is None
            or not (enough == needed or self.always(enough, TIDYING, needed & given))
        ):
            return found
        return Verdict.undecided(say("it holds iff {}", enough), enough)

    def _without_contained(self, union: sp.Basic) -> sp.Basic:
        kept = sorted(sp.Or.make_args(union), key=lambda part: (-sp.count_ops(part), str(part)))
        for part in list(kept):
            others = [other for other in kept if other != part]
            if others and self.always(sp.Or(*others), TIDYING, given=part):
                kept = others
        return sp.Or(*kept)

    def is_met(self, condition: sp.Basic) -> bool:
        """True only if the condition is shown to hold at some value."""
        if condition in (sp.true, sp.false):
            return condition is sp.true
        return Domain(self.assumptions, self.budget.share(TIDYING)).decide(~condition).is_refuted

    def has_sign(self, value: Quantity, wanted: int, name: str) -> Verdict:
        """Whether the constant is strictly positive (`wanted` 1) or strictly negative (−1)."""
        mark = value.mark if wanted < 0 else -value.mark
        if value.exact is not None and (value.is_formula or value.condition is not None):
            return self.holds(value.exact > 0 if wanted > 0 else value.exact < 0, value.valid_when, mark)
        found = value.bare.compare(0)
        if found == wanted:
            verdict = Verdict.proved(value.stated(name))
        elif found is not None or (value.upper <= 0 if wanted > 0 else value.lower >= 0):
            verdict = Verdict.refuted(value.stated(name), {name: value})
        else:
            return Verdict.undecided(say("its sign is not decided: {}", value.stated(name)))
        if value.condition is not None:
            return self.holds(verdict.holds_when, value.condition, mark)
        return _from_bound(verdict, mark)

    def holds(self, statement: sp.Basic, validity: sp.Basic, mark: Mark) -> Verdict:
        """A statement that some formulas are small enough. They have this mark, and need `validity`."""
        if validity is sp.true or self.always(validity):
            return _from_bound(self.classify(statement), mark)
        reason = say("the constants are known only where {}", validity)
        return self.settle(_from_bound(between(statement & validity, sp.true, reason), mark))

    def restricted(self, value: Quantity, *conditions: sp.Basic) -> Quantity:
        """The value under these conditions and its own, which are written as shortly as they can be."""
        value = value.given(*conditions)
        return (
            value.bare.marked(value.mark).given(self.simplified(value.condition))
            if value.condition is not None
            else value
        )

    def tidy(self, value: Quantity) -> Quantity:
        if value.condition is not None and self.always(value.condition):
            value = replace(value, condition=None)
        return replace(value, exact=self.without_abs(value.exact)) if value.is_formula else value

    def largest(self, values: Sequence[Quantity]) -> Quantity:
        values = [self.tidy(value) for value in values]
        top = maximum(values)
        if top.is_formula and isinstance(top.exact, sp.Max):
            kept = self.without_dominated(top.exact.args)
            exact = kept[0] if len(kept) == 1 else sp.Max(*kept, evaluate=False)
            top = Quantity.of(exact).following(top)
        if top.exact is None:
            return top
        # An upper bound that never is the largest leaves the result sharp.
        terms = {top.exact, *sp.Max.make_args(top.exact)}
        marks = (v.mark for v in values if v.mark is not Mark.UPPER or terms & set(sp.Max.make_args(v.exact)))
        return top.marked(joint_mark(marks))


def _from_bound(verdict: Verdict, mark: Mark) -> Verdict:
    """That a bound is small enough: an upper one can only prove this of the constant, a lower one refute."""
    proves, refutes = mark is Mark.UPPER, mark is Mark.LOWER
    if not mark.is_bound or (proves and verdict.is_proved) or (refutes and verdict.is_refuted):
        return verdict
    enough, needed = (
        verdict.proved_when if proves else sp.false,
        verdict.possible_when if refutes else sp.true,
    )
    return between(enough, needed, "some constants are only enclosed")

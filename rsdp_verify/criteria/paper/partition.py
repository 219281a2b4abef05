"""Theorem 5.1, repaired: the regimes are grouped into finitely many blocks by increasing β."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import sympy as sp

from rsdp_verify.chains.countable.block_weights import Program
from rsdp_verify.chains.countable.blocks import Blocks, trial_cuts
from rsdp_verify.criteria import hypotheses as h
from rsdp_verify.criteria.constants import CountableConstants
from rsdp_verify.criteria.criterion import Criterion, Detail, conclude
from rsdp_verify.criteria.paper.second_moment import PRINTED, conclude_with_decay, threshold_formula
from rsdp_verify.criteria.paper.symbols import kappa
from rsdp_verify.criteria.theorem import FROM_CONTRACTION, SCHEME, Kind, Theorem
from rsdp_verify.exact.formula import weighted_sum
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.sequences.failures import Undecided
from rsdp_verify.exact.sequences.partial_answers import once
from rsdp_verify.exact.sequences.runs import set_text
from rsdp_verify.exact.text.reasons import joined, say
from rsdp_verify.exact.verdict import Verdict

THEOREM = Theorem(
    "partition",
    "Theorem 5.1, repaired",
    from_paper=True,
    guarantee="a unique invariant measure",
    proves={SCHEME: FROM_CONTRACTION},
    uses=("beta", "L", "q0"),
    kinds=Kind.ANY,
    chain=Kind.COUNTABLE,
    order=80,
    constant_name="κ",
    constant_formula=PRINTED,
    threshold_formula=threshold_formula(sp.Symbol("lambda", positive=True), kappa),
    remark=say(
        "The regimes are grouped into blocks by increasing $β_i$, and $β^F$ holds each block’s supremum. Of "
        "the total rates from the regimes of block $i$ into block $j$, $q^F_ij$ is the infimum for $j < i$ "
        "and the supremum for $j > i$. This mirrors the preprint, whose own condition cannot hold with two "
        "or more blocks. $λ$ is the largest number with $(Q^F + diag β^F)ξ^F ≤ −λξ^F$."
    ),
)
MOST_NAMED_BLOCKS = 8


def decide(c: CountableConstants) -> Criterion:
    hypotheses = [*c.preconditions, *c.mixing, *h.uniform_coefficients(c)]
    if h.none_refuted(hypotheses):
        hypotheses += _has_weights(c)
    criterion = conclude(THEOREM, hypotheses)
    if criterion.verdict.is_refuted and c.request.cuts is None:
        return criterion
    with suppress(Undecided):
        blocks, xi = _chosen(c)
        details = _details(blocks)
        if xi is not None:
            decay, values = _program(blocks).decay(xi), c.symbol_values(Quantity.of(xi[-1]))
            criterion = conclude_with_decay(THEOREM, hypotheses, decay, values, c.digits)
            details += [
                Detail("xi_F", say("$ξ^F$"), tuple(map(Quantity.of, xi))),
                Detail("lambda", say("$λ$"), decay),
            ]
        notes = (_blocks_text(blocks), _printed_condition(blocks))
        criterion = replace(criterion, details=(*details, *criterion.details), notes=notes)
    return criterion


def _program(blocks: Blocks) -> Program:
    program = Program(blocks.generator(), blocks.largest_betas, blocks.digits)
    if not all(entry.is_bounded for row in (*program.generator, program.betas) for entry in row):
        raise Undecided(say("an entry of $Q^F$ or $β^F$ has no known bound"))
    return program


@once
def _chosen(c: CountableConstants) -> tuple[Blocks, list[sp.Rational] | None]:
    """The user's blocks, or the first of the search that serve; and ξ^F, if there is one."""
    if c.model.free_symbols:
        raise Undecided("it is not worked out with free parameters")
    if not h.all_proved([*h.bounded_rates(c), *h.bounded_beta(c)]):
        raise Undecided(say("it needs bounded rates and a finite $sup β_i$"))
    if c.request.cuts is not None:
        blocks = Blocks(c.switching.rates(), c.beta.upper, c.request.cuts, c.digits)
        return blocks, _program(blocks).solution()
    budget, seen = c.budget.share(0.4), []
    for cuts in trial_cuts(c.beta.upper) if c.test_functions.bounded_refutation() is None else ():
        blocks = Blocks(c.switching.rates(), c.beta.upper, cuts, c.digits)
        with suppress(Undecided):
            if blocks.members not in seen and (xi := _program(blocks).solution()) is not None:
                return blocks, xi
            seen.append(blocks.members)
        if budget.spent:
            break
    raise Undecided(say("no cut points were found; give some with `--cuts`"))


@h.if_countable("block_weights", "a nondecreasing $ξ^F > 0$ has $(Q^F + diag β^F)ξ^F < 0$")
def _has_weights(c: CountableConstants) -> Verdict:
    if c.model.free_symbols:
        return c.test_functions.or_none(c.test_functions.by_constant)
    if h.all_proved(h.bounded_rates(c)) and (refutation := c.test_functions.bounded_refutation()) is not None:
        return replace(refutation, reason=say("whatever the cut points, {}", refutation.reason))
    blocks, xi = _chosen(c)
    if xi is not None:
        return Verdict.proved()
    if c.beta.is_exact and (y := _program(blocks).obstruction()) is not None:
        weights = ", ".join(map(str, y))
        return Verdict.refuted(
            say("for these cut points the rows, weighted by $({})$, sum to $≥ 0$", weights), {"y": y}
        )
    return Verdict.undecided("none was found for these cut points")


def _details(blocks: Blocks) -> list[Detail]:
    rows = enumerate(blocks.generator(), start=1)
    cuts = tuple(Quantity.of(cut, blocks.digits) for cut in blocks.cuts)
    return [
        *([Detail("cuts", "cut points", cuts)] if cuts else []),
        Detail("beta_F", say("$β^F$"), tuple(blocks.largest_betas)),
        *(Detail(f"Q_F_{i}", say("row {} of $Q^F$", i), tuple(row), say("$Q^F$")) for i, row in rows),
    ]


def _blocks_text(blocks: Blocks) -> str:
    named = [set_text(runs) for runs in blocks.members]
    if len(named) > MOST_NAMED_BLOCKS:
        named[3:-3] = [f"{len(named) - 6} more"]
    return say(
        "The blocks, by increasing $β$, are {}.",
        joined((say("${}$", block) if block[0] == "{" else block for block in named), "; "),
    )


def _printed_condition(blocks: Blocks) -> str:
    """Evaluates −(Q^F + diag β^F)H with the paper's Q^F. Its last column, −β^F, settles the matter."""
    betas, size = blocks.largest_betas, len(blocks.members)
    rows = [
        [*row[: i + 1], betas[i], *row[i + 1 :]] for i, row in enumerate(blocks.generator(as_printed=True))
    ]
    matrix = [
        [
            -weighted_sum([sp.S.One] * len(part := row[: j + 1 + (j >= i)]), part, blocks.digits)
            for j in range(size)
        ]
        for i, row in enumerate(rows)
    ]
    shown = "; ".join(", ".join(entry.text() for entry in row) for row in matrix)
    subject = say("As printed, $−(Q^F + diag β^F)H{}$", f" = ({shown})" if len(shown) <= 60 else "")
    if size == 1 and betas[0].compare(0) == -1:
        return subject + " is a nonsingular M-matrix."
    if betas[-1].compare(0) in (0, 1):
        return subject + " is not a nonsingular M-matrix: its last entry is not positive."
    if betas[0].compare(0) == -1:
        return subject + " is not an M-matrix: its top right entry is positive."
    return subject + " was not decided to be an M-matrix."

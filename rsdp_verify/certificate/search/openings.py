"""The first moves on a claim, which put it in a shape that suits a method."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from math import inf

from rsdp_verify.certificate.checker.calculus.claims import Claim
from rsdp_verify.certificate.checker.calculus.forms import Form, arguments, exponent
from rsdp_verify.certificate.checker.rules.steps import STEP
from rsdp_verify.certificate.search.moves import Plan


def plans_for(claim: Claim) -> Iterator[Plan]:
    """Ways to begin a subdivision, the likeliest first."""
    terms = [dict(monomial) for entry in claim.entries for monomial, _ in entry.terms]
    shared = any(all(atom in term for term in terms) for atom in (terms[0] if terms else ()))
    has_denominator = any(atom.head == "base" and e < 0 for term in terms for atom, e in term.items())
    starts: list[Plan] = [["clear"], []] if shared else [[], ["clear"]] if has_denominator else [[]]
    lower, upper = claim.cell.get(STEP.form, (0, inf))
    has_log = any("log" in entry.heads for entry in claim.entries)
    if (
        lower > 0 and upper < inf and len(claim.variables) > 1 and not has_log
    ):  # powers of the step would nearly cancel
        k = claim.variables.index(STEP)
        starts = [[*start, f"chart {k} u{k} + {(lower + upper) / 2}", "expand"] for start in starts]
    if claim.everywhere and (plan := _from_the_ends(claim, 0)) != ["expand"]:
        yield plan
    is_long = any(atom.head == "base" and e >= 4 for term in terms for atom, e in term.items())
    if is_long and len(claim.variables) == 1:  # a piece of a spline, whose terms nearly cancel
        ((lower, upper),) = claim.box.values()
        yield [f"chart 0 u0 + {(lower + upper) / 2}", "expand"] if upper - lower < inf else ["expand"]
    if charts := list(shears(claim)):
        yield from ([*charts, *start] for start in starts)
    yield from starts


def is_a_mixture(claim: Claim) -> bool:
    """Whether a denominator is a sum of exponentials. Much cancels if it is cleared, twice over."""
    parts = {part for entry in claim.entries for monomial, _ in entry.terms for part in monomial}
    sums = (atom.arguments[0] for atom, e in parts if atom.head == "base" and e < 0)
    return any(all("variable" in exponent(monomial).heads for monomial, _ in u.terms) for u in sums)


def outer_switch(claim: Claim) -> str | None:
    """If the claim is one in cases, each of which is best started anew."""
    match [monomial for entry in claim.entries for monomial, _ in entry.terms]:
        case [[(atom, 1)]] if atom.head == "cases":
            slope, core, shift = atom.arguments[0].affine
            return f"cut {claim.parts.index(core)} {-shift / slope}"
    return None


def towards_scales(claim: Claim) -> str | None:
    """Measures a variable from the end at which a logarithm or a root is singular, and gives those a sign."""
    inner = [(head, *u.affine) for head, u in arguments(claim.entries) if head in ("log", "base")]
    for k, (x, (lower, upper)) in enumerate(claim.box.items()):
        zeros = {-shift / slope for _, slope, core, shift in inner if core == x}
        if upper <= 0:
            return f"chart {k} -u{k}"
        if lower in zeros | {0} and upper in zeros:
            return f"cut {k} {(lower + upper) / 2}"
        if upper in zeros or 0 != lower in zeros:
            return f"chart {k} {upper} - u{k}" if upper in zeros else f"chart {k} {lower} + u{k}"
        if lower < 1 < upper and any(
            head == "log" and core == x and not shift for head, _, core, shift in inner
        ):
            return f"cut {k} 1"
    return None


def _from_the_ends(claim: Claim, k: int) -> Plan:
    """Measures each variable from its nearer end, where a root or a logarithm may have its zero."""
    if k == len(claim.variables):
        return ["expand"]
    (lower, upper), rest = claim.cell[(x := claim.variables[k]).form], _from_the_ends(claim, k + 1)
    ends = [(end, side) for end, side in ((lower, "+"), (upper, "-")) if -inf < end < inf]
    if x == STEP or not any(end for end, _ in ends) or not any(x in f.atoms for f in claim.entries):
        return rest
    plans = [[f"chart {k} {end} {side} u{k}", *rest] for end, side in ends]
    return [f"cut {k} {(lower + upper) / 2}", *plans] if plans[1:] else plans[0]


def shears(claim: Claim) -> Iterator[str]:
    """Makes variables of the linear arguments of functions, as far as those are independent."""
    free = [x for x in claim.variables if claim.cell[x.form] == (-inf, inf)]
    while free:
        found = [u.affine[1] for _, u in arguments(claim.entries) if _is_linear(u.affine[1])]
        free = [x for x in free if x.form not in found]
        choice = next(((x, u) for u in found for x in free if x in u.atoms), None)
        if choice is None:
            return
        x, u = choice
        slopes: Sequence[Fraction] = [u.derivative(y).rational or Fraction(0) for y in claim.variables]
        k = claim.variables.index(x)
        others = "".join(f" - ({c})*u{j}" for j, c in enumerate(slopes) if c and j != k)
        yield (move := f"chart {k} (u{k}{others})/({slopes[k]})")
        (claim,) = claim.after(move)
        free.remove(x)


def _is_linear(form: Form) -> bool:
    return bool(form.terms) and all(
        len(m) == 1 and m[0][1] == 1 and m[0][0].head == "variable" for m, _ in form.terms
    )

"""Whether a number is a bound for one regime.

A regime is *exact* if it is affine, or rational in one variable. Its inequalities then need no proof. Of any
other, what the rule `bound` has proved is known. The answer is None if that has not been tried either.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import chain, pairwise

from rsdp_verify.certificate.checker import reals
from rsdp_verify.certificate.checker.calculus.forms import ZERO, Rewriting
from rsdp_verify.certificate.checker.calculus.polynomials import is_exactly_positive
from rsdp_verify.certificate.checker.calculus.translation import acting, translated
from rsdp_verify.certificate.checker.calculus.values import value, varies
from rsdp_verify.certificate.checker.ledger import Absurd, Beyond, Ledger, Rejected, require
from rsdp_verify.certificate.checker.model import MAX_REGIMES
from rsdp_verify.certificate.checker.reals import ONE, Real
from rsdp_verify.certificate.checker.rules.constants import inequalities
from rsdp_verify.certificate.checker.rules.system import Coefficients, System
from rsdp_verify.certificate.checker.syntax import Expression, Tree
from rsdp_verify.errors import InputError

MAX_DEGREE, MAX_DENOMINATORS = 40, 24  # of one coefficient, and of all a regime's denominators together


def _degrees(tree: Tree) -> tuple[int, int]:
    """Of the numerator and the denominator, with nothing cancelled. So the text decides what is trusted."""
    if tree.head == "variable" or tree.is_constant:
        return int("variable" in translated(tree).form.heads), 0
    parts = list(map(_degrees, acting(tree) if tree.head == "*" else tree.parts))
    (top, bottom), power = parts[0], 1
    if tree.head in ("+", "*"):
        bottom = sum(b for _, b in parts)
        top = sum(t for t, _ in parts) if tree.head == "*" else bottom + max(t - b for t, b in parts)
    elif tree.head == "/":
        power = -1
    elif tree.head == "^" and tree.parts[1].is_constant:
        translated(tree)  # an absurd exponent is an error
        e = translated(tree.parts[1]).form.rational
        power = MAX_DEGREE + 1 if e is None or e.denominator > 1 else int(e)
    elif tree.head != "-" and any(map(any, parts)):
        raise Beyond("this is not a rational function")
    top, bottom = (2 * bottom, top + bottom) if power < 0 else (top, bottom) if power else (bottom, bottom)
    if max(top, bottom) * max(1, abs(power)) > MAX_DEGREE:
        raise Beyond("this is not a short rational function")
    return top * max(1, abs(power)), bottom * max(1, abs(power))


def denominators(entries: Iterable[Expression]) -> int | None:
    """The sum of their degrees. None if some entry is not rational."""
    degrees: list[int | None] = []
    for entry in entries:
        try:
            degrees.append(_degrees(entry.tree)[1])
        except Absurd as error:
            raise InputError(entry.place, str(error), "Rescale the model.") from None
        except Beyond:
            degrees.append(None)
    return None if None in degrees else sum(filter(None, degrees))


@lru_cache(maxsize=2 * MAX_REGIMES)
def _shape(own: Coefficients, with_noise: bool) -> str | None:
    entries = [*own.rule["drift"], *chain(*own.rule["diffusion"] * (with_noise or own.is_stratonovich))]
    if (degree := denominators(entries)) is None:
        return None
    slopes = (own.gradient(f) for column in [own.drift, *(own.columns if with_noise else ())] for f in column)
    if degree == 0 and not any(map(varies, chain(*slopes))):
        return "affine"
    if len(own.state) > 1 or degree > MAX_DENOMINATORS:
        return None
    for need in (need for entry in entries for need in translated(entry.tree).needs):
        require(is_exactly_positive(*need), "every denominator is nonzero on the whole line")
    return "rational"


def shape(system: System, i: int, kind: str = "rate") -> str | None:
    """ "affine" or "rational", if the coefficients that such a constant depends on are exact."""
    is_single = system.is_whole_space and system.box(i) == system.domain
    return _shape(system[i], kind in ("rate", "L")) if is_single else None


def proved(system: System, i: int, kind: str, step: Fraction = Fraction(0)) -> Fraction | None:
    """A rate is convex in the step, so it lies below its chords."""
    known = system[i].proved.get(kind, {})
    for (a, r), (b, s) in pairwise(sorted(known.items())):
        if a <= step <= b:
            return r + (s - r) * (step - a) / (b - a)
    return known.get(step)


def is_bound(
    system: System, i: int, kind: str, level: Real, step: Real = reals.ZERO, split: Real = ONE
) -> bool | None:
    """The three numbers are fractions."""
    if (found := shape(system, i, kind)) is None:
        steps, known = system[i].proved.get(kind, {}), proved(system, i, kind, step.lower)
        is_tried = bool(steps) and (step.is_zero or any(steps))
        return known is not None and known <= level.lower if is_tried else None
    try:
        claims = inequalities(
            system, i, kind, level.lower, step.lower, split.lower if found == "affine" else None
        )
        return all(map(is_exactly_positive, claims))
    except Rejected:
        return False


def one_step_factors(system: System, step: Real, rates: Sequence[Real], ledger: Ledger) -> list[Real]:
    """Upper bounds 1 + δ·rate_i on m_i(δ). Each m_i is convex, so its chords lie above it."""
    for i, rate in enumerate(rates):
        answer = is_bound(system, i, "rate", rate, step)
        place = "each step where the certificate bounds it" if answer is None else f"δ = {step}"
        ledger.settle(answer, f"regime {i + 1} is Lipschitz, and its m(δ) is within the bound at {place}")
    return [ONE + step * rate for rate in rates]


def has_additive_noise(system: System, i: int) -> bool | None:
    own = system[i]
    if i not in system.regular and denominators(chain(*own.rule["diffusion"])) is None:
        return None
    return not any(map(varies, chain(*own.columns)))


def rests_at_zero(system: System, i: int) -> bool | None:
    if i in system.regular:
        return system[i].rests_at_zero
    entries, at_zero = (
        [*system[i].rule["drift"], *chain(*system[i].rule["diffusion"])],
        Rewriting(dict.fromkeys(system.state, ZERO)),
    )
    rational = [f for f in entries if denominators([f]) is not None]
    if not all(value(at_zero(translated(f.tree).form)).is_zero for f in rational):
        return False
    return rational == entries or None

"""What one step does far out: it brings the state back, or it carries it away for ever."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import product
from math import inf, isfinite
from typing import Any

from rsdp_verify.certificate.checker.calculus.claims import Settling
from rsdp_verify.certificate.checker.calculus.enclosures import Scaling
from rsdp_verify.certificate.checker.calculus.forms import (
    ONE,
    ZERO,
    Atom,
    Exact,
    Form,
    Rewriting,
    as_form,
    call,
    power,
    total,
    variable,
)
from rsdp_verify.certificate.checker.calculus.intervals import Interval
from rsdp_verify.certificate.checker.calculus.proofs import Proof
from rsdp_verify.certificate.checker.calculus.translation import HALF
from rsdp_verify.certificate.checker.document import Fields, Many, flag, fraction, whole
from rsdp_verify.certificate.checker.ledger import require
from rsdp_verify.certificate.checker.rules.constants import identity
from rsdp_verify.certificate.checker.rules.facts import SCHEME, Fact
from rsdp_verify.certificate.checker.rules.gaps import regions
from rsdp_verify.certificate.checker.rules.steps import (
    DELTA,
    RANGE,
    STEP,
    THETA_METHODS,
    between,
    fact,
    in_delta,
    one_step,
    upper_end,
)
from rsdp_verify.certificate.checker.rules.system import System, dot, sign, slowly_growing, value_at

FAR = Fraction(2**20)
_ROOT = variable("the root")


def change_of_square(system: System, i: int, j: int) -> tuple[Form, Form]:
    """A step from regime i to j adds δ·first + δ²·second to the mean of |U|²."""
    ((before,),), ((after,),) = one_step(system, "far", i, j, [identity(len(system.state))] * system.size)
    rate = (after - before).derivative(STEP)
    return Rewriting({STEP: ZERO})(rate), rate.derivative(STEP) * HALF


def foster_shape(system: System) -> Fields:
    return {"to": upper_end, "radius": fraction, "order": whole(0, 1), "rates": system.each(fraction)}


def foster(system: System, given: Fields, proof: Proof) -> Iterator[Fact]:
    """Far out a step from regime i adds at most δγ_i|y|^order to the mean of |U|², and Σμγ < 0.

    For the order 1, |U| and |y| must be alike.
    """
    state, last = [x.form for x in system.state], given["to"]
    require(system.scheme in THETA_METHODS, "the scheme is a θ-method")
    require(sign(dot(system.law, list(map(as_form, given["rates"])))) == -1, "the mean rate is negative")
    size = power(dot(state, state), HALF) if given["order"] else ONE
    for i, j in product(system.regimes, repeat=2):
        first, second = change_of_square(system, i, j)
        room = size * given["rates"][i] - first
        for end, box in zip(system.ends, regions(system, given["radius"]), strict=True):
            further = size - second * slowly_growing(end.size) if last is None else room - second * last
            alike = dot(state, state) - dot(system[i].drift, system[i].drift) * slowly_growing(end.size)
            for claim in [room, further, *[alike] * (given["order"] and system.theta > 0)]:
                proof.positive(claim, box, f"a step from regime {i + 1} to {j + 1} is within its rate")
    yield fact("returns", Fraction(0), last)


def stretch_shape(system: System) -> Fields:
    def factor(value: Any, place: str) -> Form | str:
        return str(value) if value in ("inf", "inwards") else in_delta(value, place)

    return RANGE | {"radius": fraction, "factors": system.each(factor), "quiet": system.each(flag)}


def stretch(system: System, given: Fields, proof: Proof) -> Iterator[Fact]:
    """Far out |y + δb|² ≥ g_i|y|², and Σμ log g > 0. Noise may take 4/3 off log g_i, unless it is `quiet`.

    g_i is "inf" if |b|² + ‖σ‖² outgrows |y|². It does if the pull "inwards", −⟨y, b⟩, does.
    """
    require(system.scheme == "euler", "the scheme is Euler–Maruyama")
    steps, state, logs = between(given), [x.form for x in system.state], []
    size = dot(state, state)
    for i, (g, is_quiet) in enumerate(zip(given["factors"], given["quiet"], strict=True)):
        own = system[i]
        image = [x + DELTA * b for x, b in zip(state, own.drift, strict=True)]
        for end, box in zip(system.ends, regions(system, given["radius"]), strict=True):
            slow = slowly_growing(end.size)
            if isinstance(g, str):
                wild = dot(own.drift, own.drift) + own.noise_size if g == "inf" else -dot(state, own.drift)
                proof.positive(wild - size * slow, box, f"regime {i + 1} is superlinear")
                continue
            proof.positive(dot(image, image) - g * size, {**box, **steps}, f"regime {i + 1} stretches by g")
            if is_quiet:
                proof.positive(size - own.noise_size * slow, box, f"regime {i + 1} is quiet")
        if not isinstance(g, str):
            proof.positive(g, steps, "the factors are positive", strict=True)
            logs.append(call("log", g) - (ZERO if is_quiet else Fraction(4, 3)))
    if len(logs) == system.size:
        proof.positive(dot(system.law, logs), steps, "Σμ log g > 0", strict=True)
    yield fact("escapes", given["from"], given["to"])


def far_terms(form: Form, state: Sequence[Atom]) -> Iterator[dict[tuple[Exact, ...], Interval]]:
    """In each orthant, with every variable far out: the exponents of the terms, and their bounded factors."""
    inner = [x for x in state if any(x in atom.atoms for atom in form.atoms if atom.arguments)]
    cell = {x.form: (FAR, inf) for x in state}
    for sides in product((1, -1), repeat=len(inner)):  # any other variable changes only a factor's sign
        turned = Rewriting({x: x.form * side for x, side in zip(inner, sides, strict=True)})(form)
        parts = Scaling(cell).parts(Settling(cell)(turned))
        are_powers = (dict(scale).keys() <= set(state) and isfinite(a - b) for scale, (a, b) in parts)
        require(all(are_powers), "the coefficients are sums of powers with bounded factors")
        yield {tuple(dict(scale).get(x, 0) for x in state): factor for scale, factor in parts}


def runaway_shape(system: System) -> Fields:
    n = len(system.state)
    weights = Many(Many(fraction, 1, n), n)
    return {"exponents": Many(Many(fraction, n), n), "weights": weights, "root": Many(fraction, 2)}


def runaway(system: System, given: Fields, proof: Proof) -> Iterator[Fact]:
    """Each b_k has a leading term, with the k-th row of M as its exponents, and Mw = λw for some λ > 1.

    The weights w > 0 are polynomials in λ, which is a `root` of each entry of Mw − λw.
    """
    M, (lower, upper), t = given["exponents"], given["root"], _ROOT.form
    require(system.scheme == "euler" and system.is_whole_space, "it is Euler–Maruyama on the whole space")
    w = [total(power(t, k) * c for k, c in enumerate(own)) for own in given["weights"]]

    def degree(exponents: Sequence[Exact]) -> Form:
        return dot(w, list(map(as_form, exponents)))

    defect, *others = {degree(row) - t * weight for row, weight in zip(M, w, strict=True)}
    ends = {sign(value_at(defect, [end], {_ROOT: (None, None)})) for end in (lower, upper)}
    require(not others and ends == {-1, 1} and lower > 1 and min(map(min, M)) >= 0, "Mw = λw with λ > 1")
    rooms = list(w)
    for own, (k, row) in product((system[i] for i in system.regimes), enumerate(M)):
        for terms in far_terms(own.drift[k], system.state):
            least, most = terms.pop(tuple(row), (0, 0))
            require(least > 0 or most < 0, "the factor of the leading term stays away from 0")
            rooms += [degree(row) - degree(other) for other in terms]
        for terms in (terms for column in own.columns for terms in far_terms(column[k], system.state)):
            rooms += [degree(row) - degree(other) for other in terms]
    for room in rooms:
        box = {_ROOT: (as_form(lower), as_form(upper))}
        proof.positive(room, box, "the weights are positive, and other terms are lower", strict=True)
    yield fact("escapes", Fraction(0), None)


def ball(system: System, given: Fields, proof: Proof) -> Iterator[Fact]:
    """After one step the projected scheme lies in its ball."""
    require(system.scheme == "projected" and system.is_whole_space, "the scheme is projected Euler")
    yield Fact(SCHEME, "returns")

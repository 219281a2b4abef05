"""A certificate of format 2: its evidence is put through the rules, and its claims must then follow."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from rsdp_verify.certificate.checker import criteria
from rsdp_verify.certificate.checker.calculus.proofs import Proof
from rsdp_verify.certificate.checker.document import (
    REMEDY,
    Fields,
    Many,
    as_it_is,
    constant,
    flag,
    fraction,
    named,
    one_of,
    read,
    threshold,
)
from rsdp_verify.certificate.checker.ledger import Ledger, require
from rsdp_verify.certificate.checker.model import CountableModel, FiniteModel
from rsdp_verify.certificate.checker.reals import ONE, ZERO, Real
from rsdp_verify.certificate.checker.result import SCHEMES, Conclusion, about_claim
from rsdp_verify.certificate.checker.rules import (
    constants,
    directions,
    exponent,
    far,
    gaps,
    lyapunov,
    means,
    noise,
    steps,
    tail,
    weights,
)
from rsdp_verify.certificate.checker.rules.facts import (
    DIFFUSION,
    SCHEME,
    TESTED,
    Fact,
    Known,
    negation,
)
from rsdp_verify.certificate.checker.rules.system import System
from rsdp_verify.errors import InputError

Test = Callable[[System, Fields, Proof], Iterable[Fact | Conclusion]]
RULES: dict[str, tuple[Callable[[System], Fields], Test]] = {
    "regular": (constants.regular_shape, constants.regular),
    "bound": (constants.bound_shape, constants.bound),
    "inwards": (lyapunov.inwards_shape, lyapunov.inwards),
    "decay": (lyapunov.decay_shape, lyapunov.decay),
    "decline": (lyapunov.decline_shape, lyapunov.decline),
    "outwards": (lyapunov.outwards_shape, lyapunov.outwards),
    "mean": (means.mean_shape, means.mean),
    "noise": (noise.noise_shape, noise.noise),
    "restless": (lambda _: {}, noise.restless),
    "exponent": (exponent.exponent_shape, exponent.exponent),
    "overshoot": (noise.overshoot_shape, noise.overshoot),
    "rates": (gaps.rates_shape, gaps.rates),
    "solvable": (steps.solvable_shape, steps.solvable),
    "factors": (steps.factors_shape, steps.factors),
    "pathwise": (steps.pathwise_shape, steps.pathwise),
    "directions": (directions.directions_shape, directions.directions),
    "test_function": (weights.weights_shape, weights.weights),
    "foster": (far.foster_shape, far.foster),
    "stretch": (far.stretch_shape, far.stretch),
    "runaway": (far.runaway_shape, far.runaway),
    "ball": (lambda _: {}, far.ball),
}
CONCLUSIONS = (
    "stays_in_domain",
    "invariant_measure",
    "ergodic",
    "almost_surely_stable",
    "mean_square_stable",
)
_is_name = re.compile(r"[a-z][a-z0-9_]{0,39}").fullmatch


def _name(value: Any, place: str) -> str:
    if not isinstance(value, str) or not _is_name(value):
        raise InputError(place, "this must be the name of a criterion", REMEDY)
    return value


def _moves(value: Any, place: str) -> Proof:
    if not isinstance(value, str):
        raise InputError(place, "this must be a string of moves, with ; between them", REMEDY)
    return Proof(value.split(";"))


def read_scheme(value: Any, place: str) -> Fields:
    name = value.get("name") if isinstance(value, dict) else None
    options: Fields = (
        {"theta": fraction} if name == "theta" else {"radius?": _constant} if name == "projected" else {}
    )
    scheme: Fields = read(value, {"name": one_of(*SCHEMES)} | options, place)
    with Ledger("scheme"):
        require(
            0 <= scheme.get("theta", 0) <= 1 and scheme.get("radius", ONE) > ZERO, "its option is allowed"
        )
    return scheme


_constant = partial(constant, version=2)
OUTLINE = {
    "scheme": as_it_is,
    "tail?": as_it_is,
    "evidence": Many(as_it_is, 0, 100_000),
    "unclaimed": Many(_name, 0, 1000),
}


def applied(system: System, item: Any, place: str, proof: Proof | None = None) -> list[Fact | Conclusion]:
    """What one piece of evidence establishes. The writer passes a `proof` that it is still finding."""
    name = read(item.get("rule") if isinstance(item, dict) else None, one_of(*RULES), f"{place}.rule")
    shape, test = RULES[name]
    with Ledger(name):
        given = read(item, shape(system) | {"rule": as_it_is, "proof": _moves}, place)
        if name not in ("regular", "bound") and not given.get("trusted"):
            require(len(system.regular) == system.size, "all regimes are locally Lipschitz")
            require(system.is_finite != (name == "test_function"), "it is about this kind of chain")
        return list(test(system, given, proof or given["proof"]))


def conclusions(
    model: FiniteModel | CountableModel, content: Fields, place: str, lines: list[str]
) -> Iterator[Conclusion]:
    scheme = read_scheme(content["scheme"], f"{place}.scheme")
    title, options = SCHEMES[scheme["name"]], [f"{k} = {v}" for k, v in scheme.items() if k != "name"]
    lines.append(", ".join([f"scheme: {title}", *options]))
    tested = content.get("step", {"delta": "1", "by": {}})
    with Ledger("step"):
        step = read(tested, {"delta": _constant, "by": named(as_it_is, 100, _is_name)}, f"{place}.step")
        require(step["delta"] > ZERO, f"δ = {step['delta']} is positive")
    shape = _entry(model, "step" in content)
    entries = read(content["criteria"], named(shape, 1000, _is_name), f"{place}.criteria")

    # What the criteria with tests of their own have is laid out as in format 1.
    own = {name: entry["own"] for name, entry in entries.items() if "own" in entry}
    by = {name: way for name, way in step["by"].items() if way != "threshold" or name in own}
    first = {"constants": content.get("constants", {}), "criteria": own} | (
        {"step": tested | {"by": by}} if by else {}
    )

    found = list[Fact | Conclusion]()
    if system := _system(model, scheme, content, place, lines):
        for k, item in enumerate(content["evidence"]):
            found += applied(system, item, f"{place}.evidence[{k}]")
        found += criteria.conclusions(system, criteria.read_claims(first, system, place))
        with Ledger("model"):
            found += system.facts()
            said = {part for entry in entries.values() for claim in entry["claims"] for part in claim["says"]}
            for end in (end for end in system.ends if end.side < 0 and end.point is None):
                name = f"extinct({end.x.label})"
                require(said.isdisjoint({name, negation(name)}), f"{end.x.label} has a finite lower end")
    else:
        read(first, {"constants": {}, "criteria": {}, "step?": {"delta": as_it_is, "by": {}}}, place)

    known = Known([f for f in found if isinstance(f, Fact)], model.state, step["delta"])
    yield from (c for c in found if isinstance(c, Conclusion) and not c.is_result)
    for name, entry in entries.items():
        for claim in entry["claims"]:
            yield _confirmed(
                name, {"below": entry.get("threshold")} | claim, known, title, bool(model.domain)
            )
    yield from (c for c in found if isinstance(c, Conclusion) and c.is_result)
    for name in (name for name in step["by"] if name not in by):
        with Ledger("step"):
            require(name in entries, f"{name} is claimed")
        claim = {"about": SCHEME, "says": ["invariant_measure"], "below": TESTED}
        yield _confirmed("step", claim, known, title, False)


def _entry(model: FiniteModel | CountableModel, has_step: bool) -> Callable[[Any, str], Fields]:
    """A criterion's `claims`, with the `threshold` that they share; `own` is the rest, for its own test."""
    names = [*CONCLUSIONS, *(f"extinct({x})" for x in model.state)]
    says = Many(one_of(*names, *map(negation, names)), 1, 2 * len(names))

    def below(value: Any, place: str) -> Real | str | None:
        is_word = isinstance(value, str) and value in ("inf", *[TESTED] * has_step)
        return value if value is None or is_word else threshold(value, place)

    def entry(value: Any, place: str) -> Fields:
        fields = read(value, named(as_it_is, 100, str.isascii), place)
        claim = {"about": one_of(DIFFUSION, SCHEME), "says": says, "below?": below, "trusted?": flag}
        shared = {key: part for key, part in fields.items() if key in ("claims", "threshold")}
        own = (
            {}
            if "claims" in shared and shared == fields
            else {"own": {k: v for k, v in fields.items() if k != "claims"}}
        )
        shared = read(shared, {"claims?": Many(claim, 1, 100), "threshold?": below}, place)
        return {"claims": [], **shared, **own}

    return entry


def _system(
    model: FiniteModel | CountableModel, scheme: Fields, content: Fields, place: str, lines: list[str]
) -> System | None:
    """A countable model without evidence on its tail has none, and all that is claimed of it is trusted."""
    with Ledger("model"):
        if isinstance(model, FiniteModel):
            read({key: None for key in content if key == "tail"}, {}, place)
            return System(model, scheme)
        if "tail" not in content:
            require(not content["evidence"], "the chain is positive recurrent")
            return None
        given = read(content["tail"], tail.SHAPE | {"proof": _moves}, f"{place}.tail")
        system = tail.TailSystem(model, scheme, given, given["proof"], f"{place}.tail")
    lines.append(
        f"regime {system.size} below stands for every {model.index} > {given['head']}, "
        f"with its bounds times {given['weight']}"
    )
    return system


def _confirmed(name: str, claim: Fields, known: Known, scheme: str, has_domain: bool) -> Conclusion:
    about, says, below = claim["about"], claim["says"], claim["below"] if claim["about"] == SCHEME else None
    steps = (None, known.delta) if below == TESTED else (below, None)
    result = about_claim(name, about, says, scheme, *steps)
    with Ledger(name) as ledger:
        require(not isinstance(below, Real) or below > ZERO, "the threshold is positive")
        if claim.get("trusted"):
            ledger.settle(None, f"{name} shows that {result.statement}")
        else:
            follows = known.about(about, below)
            require(all(part in follows for part in says), result.statement)
            ledger.trusted = list(dict.fromkeys(step for part in says for step in follows[part]))
    return replace(result, trusted=ledger.trusted, is_result=has_domain or says != ["stays_in_domain"])

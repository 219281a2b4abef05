"""Where the noise can take a path."""

from __future__ import annotations

from collections.abc import Iterator

from rsdp_verify.certificate.checker.calculus.forms import ZERO, power, total
from rsdp_verify.certificate.checker.calculus.proofs import Proof
from rsdp_verify.certificate.checker.document import Fields, Many, fraction, whole
from rsdp_verify.certificate.checker.ledger import require
from rsdp_verify.certificate.checker.rules.constants import combined, identity, paired
from rsdp_verify.certificate.checker.rules.facts import DIFFUSION, SCHEME, Fact
from rsdp_verify.certificate.checker.rules.system import System, dot, sign, value_at


def noise_shape(system: System) -> Fields:
    count = system.model.noise_dimension
    return {"regime": whole(1, system.size), "columns?": Many(whole(1, count), 1, count)}


def noise(system: System, given: Fields, proof: Proof) -> Iterator[Fact]:
    """σσᵀ ≻ 0 for the variables with noise. A linear drift passes it on to the rest, by Kalman's test."""
    own, n = system[given["regime"] - 1], len(system.state)
    noisy = [k for k in range(n) if own.covariance[k][k] != ZERO]
    require(bool(noisy), "there is noise")
    # Leaving columns out only lowers σσᵀ.
    columns = (
        [own.columns[j - 1] for j in sorted(set(given["columns"]))] if "columns" in given else own.columns
    )
    block = [[column[k] for k in noisy] for column in columns]
    proof.positive(paired(block, block), system.domain, "σσᵀ ≻ 0 for the variables with noise", strict=True)
    if len(noisy) == n:
        yield Fact(None, "elliptic")
        return
    A = [[ZERO] * n if k in noisy else own.gradient(b) for k, b in enumerate(own.drift)]
    require(
        system.is_whole_space and not any("variable" in f.heads for row in A for f in row),
        "the rest is linear",
    )
    if any("variable" in f.heads for column in own.columns for f in column):
        forms = [f.form for f in own.functions]
        require(not any(form.heads & {"cases", "frac"} for form in forms), "the coefficients are smooth")
        forms += [u for form in forms for atom in sorted(form.atoms) for u in atom.arguments]
        for root in (atom for form in forms for m, _ in form.terms for atom, e in m if e.denominator > 1):
            proof.positive(root.form, system.domain, "the coefficients are smooth", strict=True)
    reached = [row for k, row in enumerate(identity(n)) if k in noisy]
    gram = paired(reached, reached)
    for _ in range(n - len(noisy)):
        reached = [[dot(own_row, row) for own_row in A] for row in reached]
        gram = combined((1, gram), (1, paired(reached, reached)))
    proof.positive(gram, {}, "the drift passes the noise on to every variable", strict=True)
    yield Fact(None if system.scheme == "euler" else DIFFUSION, "spreading")


def restless(system: System, given: Fields, proof: Proof) -> Iterator[Fact]:
    """At no point do all the regimes rest."""
    sizes = (power(f.form, 2) for i in system.regimes for f in system[i].functions)
    proof.positive(total(sizes), system.domain, "the regimes share no equilibrium", strict=True)
    yield Fact(None, "restless")


def overshoot_shape(system: System) -> Fields:
    return {"regime": whole(1, system.size), "point": Many(fraction, len(system.state))}


def overshoot(system: System, given: Fields, proof: Proof) -> Iterator[Fact]:
    """An explicit step is normal, so it may pass a finite end of any variable that has noise at the point."""
    require(system.scheme in ("euler", "tamed"), "the scheme is explicit")
    covariance, ends = system[given["regime"] - 1].covariance, enumerate(system.ends)
    variances = (covariance[k // 2][k // 2] for k, end in ends if end.point is not None)
    has_noise = any(sign(value_at(variance, given["point"], system.domain)) == 1 for variance in variances)
    require(has_noise, "a variable with a finite end has noise at the point")
    yield Fact(SCHEME, "not stays_in_domain")

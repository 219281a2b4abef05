"""Where the noise can take a path."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from rsdp_verify.certificate.checker.calculus.forms import ZERO, power, total
from rsdp_verify.certificate.checker.calculus.proofs import Proof
from rsdp_verify.certificate.checker.document import Fields, Many, fraction, whole
from rsdp_verify.certificate.checker.ledger import require
from rsdp_verify.certificate.checker.rules.constants import combined, identity, paired
from rsdp_verify.certificate.checker.rules.facts import DIFFUSION, SCHEME, Fact
from rsdp_verify.certificate.checker.rules.gaps import is_constant
from rsdp_verify.certificate.checker.rules.system import Coefficients, Matrix, System, dot, sign, value_at


def noise_shape(system: System) -> Fields:
    count = system.model.noise_dimension
    return {"regime": whole(1, system.size), "columns?": Many(whole(1, count), 1, count)}


def noise(system: System, given: Fields, proof: Proof) -> Iterator[Fact]:
    """σσᵀ ≻ 0 for the variables with noise, and the drift passes it on to the rest."""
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
    is_linear = system.is_whole_space and is_constant(A)
    if not (is_linear and is_constant(own.columns)):
        forms = [f.form for f in own.functions]
        require(not any(form.heads & {"cases", "frac"} for form in forms), "the coefficients are smooth")
        forms += [u for form in forms for atom in sorted(form.atoms) for u in atom.arguments]
        for root in (atom for form in forms for m, _ in form.terms for atom, e in m if e.denominator > 1):
            proof.positive(root.form, system.domain, "the coefficients are smooth", strict=True)
    claims = [_kalman(A, noisy)] if is_linear else _gains(system, own, noisy)
    for claim in claims:
        proof.positive(claim, system.domain, "the drift passes the noise on to every variable", strict=True)
    yield Fact(None if system.scheme == "euler" else DIFFUSION, "spreading")


def _kalman(A: Matrix, noisy: Sequence[int]) -> Matrix:
    """It is positive definite if the noisy directions and their images under A span the space."""
    reached = [row for k, row in enumerate(identity(len(A))) if k in noisy]
    gram = paired(reached, reached)
    for _ in range(len(A) - len(noisy)):
        reached = [[dot(own_row, row) for own_row in A] for row in reached]
        gram = combined((1, gram), (1, paired(reached, reached)))
    return gram


def _gains(system: System, own: Coefficients, noisy: Sequence[int]) -> Iterator[Matrix]:
    """Each g², where a variable has the drift gy + h, and y is its own and a step nearer to the noise."""
    reached, drifts = {system.state[k] for k in noisy}, dict(zip(system.state, own.drift, strict=True))
    while len(reached) < len(drifts):
        pairs = [(x, y) for x, b in drifts.items() if x not in reached for y in sorted(b.atoms & reached)]
        require(len(pairs) == len(dict(pairs)) == len({y for _, y in pairs}) > 0, "each has its own source")
        for x, y in pairs:
            gain = drifts[x].derivative(y)
            require(y not in gain.atoms and system.domain[y] == (None, None), "a source acts linearly")
            yield [[power(gain, 2)]]
        reached |= dict(pairs).keys()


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

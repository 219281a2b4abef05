"""Regularity, and the matrix inequalities that make a number a bound for one regime.

J is the Jacobian of the drift, S_k that of the k-th noise column, and S = ΣS_kᵀS_k. A bound on these at every
point gives the two-point inequality, by Jensen's inequality along the segment.

| Constant | Inequality | Gives |
|---|---|---|
| "rate" | J + Jᵀ + S + δJᵀJ ⪯ rate | m(δ) ≤ 1 + δ·rate; at δ = 0, (H) with any β above the rate |
| "drift_rate" | the same without S | |
| "ell_squared" | JᵀJ ⪯ ℓ² | |
| "L" | JᵀJ/t + S/(1 − t) ⪯ L², for the drift's share t | ‖Jv‖ + √(vᵀSv) ≤ L‖v‖, by Cauchy–Schwarz |
"""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache

from rsdp_verify.certificate.checker.calculus.forms import ONE, ZERO, Exact, Form, total
from rsdp_verify.certificate.checker.calculus.proofs import Proof
from rsdp_verify.certificate.checker.calculus.regularity import confirm_regular
from rsdp_verify.certificate.checker.calculus.values import value, varies
from rsdp_verify.certificate.checker.document import Fields, Many, fraction, one_of, whole
from rsdp_verify.certificate.checker.ledger import require
from rsdp_verify.certificate.checker.model import MAX_REGIMES
from rsdp_verify.certificate.checker.rules.facts import SCHEME, Fact
from rsdp_verify.certificate.checker.rules.system import Coefficients, Matrix, System, dot


def identity(size: int, value: Form = ONE) -> Matrix:
    return [[value if j == k else ZERO for k in range(size)] for j in range(size)]


def paired(A: Matrix, B: Matrix, R: Matrix | None = None) -> Matrix:
    """AᵀRB."""
    columns = [column if R is None else [dot(row, column) for row in R] for column in zip(*B, strict=True)]
    return [[dot(left, right) for right in columns] for left in zip(*A, strict=True)]


def combined(*terms: tuple[Form | Exact, Matrix]) -> Matrix:
    """Σ weight·matrix."""
    rows = zip(*(matrix for _, matrix in terms), strict=True)
    return [
        [
            total(entry * weight for entry, (weight, _) in zip(entries, terms, strict=True))
            for entries in zip(*row, strict=True)
        ]
        for row in rows
    ]


def regular_shape(system: System) -> Fields:
    return {"regimes": Many(whole(1, system.size), 1, system.size)}


def regular(system: System, given: Fields, proof: Proof) -> Iterator[Fact]:
    for i in given["regimes"]:
        confirm_regular(system[i - 1].functions, system.box(i - 1), proof, f"regime {i}")
        system.regular.add(i - 1)
    if len(system.regular) == system.size and system.theta == 0:
        yield Fact(SCHEME, "defined")


def bound_shape(system: System) -> Fields:
    kinds = one_of("rate", "drift_rate", "ell_squared", "L")
    return {
        "regime": whole(1, system.size),
        "of": kinds,
        "bound": fraction,
        "step?": fraction,
        "split?": fraction,
    }


@lru_cache(maxsize=3 * MAX_REGIMES)
def part(own: Coefficients, name: str) -> Matrix:
    """J + Jᵀ, JᵀJ or S."""
    if name == "S":
        return combined(*((1, paired(S, S)) for S in map(own.jacobian, own.columns)))
    J = own.jacobian(own.drift)
    return paired(J, J) if name == "JᵀJ" else combined((1, J), (1, list(map(list, zip(*J, strict=True)))))


def vanishes(matrix: Matrix) -> bool:
    return all(not varies(f) and value(f).is_zero for row in matrix for f in row)


def bounded_matrix(
    own: Coefficients, kind: str, step: Fraction = Fraction(0), split: Fraction = Fraction(1)
) -> Matrix:
    """Its largest eigenvalue is at most the bound, or for L at most its square."""
    if kind == "ell_squared":
        return part(own, "JᵀJ")
    if kind != "L":
        weights: dict[str, Exact] = {"J + Jᵀ": 1, "JᵀJ": step, "S": int(kind == "rate")}
        return combined(*((weight, part(own, name)) for name, weight in weights.items() if weight))
    shares = [(t, M) for t, M in ((split, part(own, "JᵀJ")), (1 - split, part(own, "S"))) if not vanishes(M)]
    require(0 <= split <= 1 and all(t > 0 for t, _ in shares), "each part of L has a share")
    return combined((1, identity(len(own.state), ZERO)), *((1 / t, M) for t, M in shares))


def inequalities(
    system: System, i: int, kind: str, level: Fraction, step: Fraction, split: Fraction | None
) -> Iterator[Form | Matrix]:
    """What must be positive. On a line L needs no `split`: both L − b′ and L + b′ must be at least √S."""
    own, n = system[i], len(system.state)
    if kind == "L" and n == 1 and split is None:
        ((S,),) = part(own, "S")
        for room in (own.gradient(own.drift[0])[0] * side + level for side in (-1, 1)):
            yield from [room, room * room - S] if S.terms else [room]
        return
    top = identity(n, system.weight(i) * (level**2 if kind == "L" else level))
    yield combined((1, top), (-1, bounded_matrix(own, kind, step, Fraction(1) if split is None else split)))
    yield from system.further_claims(i, level) if kind == "rate" and step == 0 else ()


def bound(system: System, given: Fields, proof: Proof) -> Iterator[Fact]:
    i, kind, level, step = given["regime"] - 1, given["of"], given["bound"], given.get("step", Fraction(0))
    require(
        i in system.regular and step >= 0, f"regime {i + 1} is locally Lipschitz, and the step not negative"
    )
    require(kind != "L" or level >= 0, "L is not negative")
    for claim in inequalities(system, i, kind, level, step, given.get("split")):
        proof.positive(claim, system.box(i), f"{kind} is at most {level} in regime {i + 1}")
    system[i].proved.setdefault(kind, {})[step] = level
    yield from ()

"""Regularity, and the constants β, ℓ², L and m(δ) of a regime that has no exact test.

`regimes.py` says what each constant is. Here each becomes a matrix inequality over the domain.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import pairwise

from rsdp_verify.certificate.checker.calculus.forms import ONE, ZERO, Exact, Form, as_form, total
from rsdp_verify.certificate.checker.calculus.proofs import Proof
from rsdp_verify.certificate.checker.calculus.regularity import confirm_regular
from rsdp_verify.certificate.checker.document import Fields, Many, fraction, one_of, whole
from rsdp_verify.certificate.checker.ledger import require
from rsdp_verify.certificate.checker.reals import Real
from rsdp_verify.certificate.checker.regimes import Regime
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


class Proved(Regime):
    """Answers from the bounds that the certificate has proved, and with None where it has tried none."""

    def __init__(self, own: Coefficients) -> None:
        self._own = own
        self.rates: dict[Fraction, Fraction] = {}
        self.bounds: dict[str, Fraction] = {}

    def rate_at(self, step: Fraction) -> Fraction | None:
        """The rate is convex in the step, so it lies below its chords."""
        for (a, r), (b, s) in pairwise(sorted(self.rates.items())):
            if a <= step <= b:
                return r + (s - r) * (step - a) / (b - a)
        return self.rates.get(step)

    def has_rate(self, rate: Real, step: Real) -> bool | None:
        if not self.rates or (max(self.rates) == 0 and not step.is_zero):
            return None
        known = None if step.exact is None else self.rate_at(step.exact)
        return known is not None and rate >= Real(known)

    def has_beta(self, beta: Real) -> bool | None:
        """The second inequality of (H) follows from the first, with any larger β."""
        return self.has_rate(beta, Real(0))

    def has_ell_squared(self, bound: Real) -> bool | None:
        return bound >= Real(self.bounds["ell_squared"]) if "ell_squared" in self.bounds else None

    def has_lipschitz(self, L: Real, split: Real) -> bool | None:
        return Real(self.bounds["L"]) <= L if "L" in self.bounds else None

    def has_additive_noise(self) -> bool:
        return not any(x in f.atoms for column in self._own.columns for f in column for x in self._own.state)

    def rests_at_zero(self) -> bool:
        return self._own.rests_at_zero


def bound_shape(system: System) -> Fields:
    kinds = one_of("rate", "drift_rate", "ell_squared", "L")
    return {
        "regime": whole(1, system.size),
        "of": kinds,
        "bound": fraction,
        "step?": fraction,
        "split?": fraction,
    }


def bounded_matrix(
    own: Coefficients, kind: str, step: Fraction = Fraction(0), split: Fraction = Fraction(1)
) -> Matrix:
    """Its largest eigenvalue is at most the bound, or for L at most its square."""
    J, slopes = own.jacobian(own.drift), [own.jacobian(column) for column in own.columns]
    one, drift = identity(len(J)), paired(J, J) if step or kind in ("ell_squared", "L") else J
    noise = combined(*((1, paired(S, S)) for S in slopes))
    if kind == "ell_squared" or (kind == "L" and noise == identity(len(J), ZERO)):
        return drift
    if kind == "L":  # (u + v)² ≤ u²/t + v²/(1 − t)
        require(0 < split < 1, "the drift's share of L lies between 0 and 1")
        return combined((1 / split, drift), (1 / (1 - split), noise))
    return combined((1, J), (1, paired(J, one)), (step, drift), (int(kind == "rate"), noise))


def _lipschitz_on_a_line(own: Coefficients, L: Fraction) -> Sequence[Form]:
    """Both L − b′ and L + b′ are at least the root of Σσ′²."""
    (x,) = own.state
    slopes = [column[0].derivative(x) for column in own.columns]
    rooms = [own.drift[0].derivative(x) * side + L for side in (-1, 1)]
    return [*rooms, *(room * room - dot(slopes, slopes) for room in rooms if any(s.terms for s in slopes))]


def bound(system: System, given: Fields, proof: Proof) -> Iterator[Fact]:
    i, kind, level, step = given["regime"] - 1, given["of"], given["bound"], given.get("step", Fraction(0))
    require(
        i in system.regular and step >= 0, f"regime {i + 1} is locally Lipschitz, and the step not negative"
    )
    require(kind != "L" or level >= 0, "L is not negative")
    own, claims = system[i], list[Form | Matrix]()
    if kind == "L" and len(own.state) == 1:
        claims += _lipschitz_on_a_line(own, level)
    else:
        top = identity(len(own.state), system.weight(i) * as_form(level**2 if kind == "L" else level))
        claims.append(
            combined((1, top), (-1, bounded_matrix(own, kind, step, given.get("split", Fraction(1)))))
        )
    claims += system.further_claims(i, level) if kind == "rate" and step == 0 else ()
    for claim in claims:
        proof.positive(claim, system.box(i), f"{kind} is at most {level} in regime {i + 1}")

    table = system.model.regimes if kind in ("rate", "L") else system.model.drifts
    if type(table[i]) is Regime:
        table[i] = Proved(own)
    if isinstance(proved := table[i], Proved):
        proved.rates |= {step: level} if kind.endswith("rate") else {}
        proved.bounds[kind] = level
    yield from ()

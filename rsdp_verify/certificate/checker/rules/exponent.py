"""The almost sure exponent of an affine diffusion's linear part, on a line or in the plane.

The gap of two paths is re^(iθ). If h is bounded, the exponent lies between the least and the greatest drift
of log r + h(θ). For a trigonometric polynomial h that drift is one too, and its coefficients bound it.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import reduce

from rsdp_verify.certificate.checker.calculus.enclosures import Plain
from rsdp_verify.certificate.checker.calculus.forms import ONE, ZERO, Atom, Form, power, term, total, variable
from rsdp_verify.certificate.checker.calculus.intervals import NOUGHT, Interval, hull, plus, times
from rsdp_verify.certificate.checker.calculus.proofs import Proof
from rsdp_verify.certificate.checker.calculus.translation import HALF
from rsdp_verify.certificate.checker.document import Fields, Many, fraction, number
from rsdp_verify.certificate.checker.ledger import require
from rsdp_verify.certificate.checker.result import Conclusion
from rsdp_verify.certificate.checker.rules.facts import DIFFUSION, Fact
from rsdp_verify.certificate.checker.rules.gaps import is_affine, motion
from rsdp_verify.certificate.checker.rules.system import Matrix, System, dot

_Z, _ROOT = variable("exp(iθ)"), Atom("base", -ONE)
_I = term(((_ROOT, HALF),))  # forms multiply it as they do any root of a number


def _wave(k: int) -> tuple[Form, Form]:
    """cos kθ and sin kθ."""
    up, down = power(_Z.form, k), power(_Z.form, -k)
    return (up + down) * HALF, (down - up) * _I * HALF


def _slope(f: Form) -> Form:
    return f.derivative(_Z) * _Z.form * _I


def _polar(M: Matrix) -> tuple[Form, Form]:
    """The parts of Me along the direction e and across it."""
    cos, sin = _wave(1)
    if len(M) == 1:
        return M[0][0], ZERO
    image = [dot(row, [cos, sin]) for row in M]
    return dot(image, [cos, sin]), dot(image, [-sin, cos])


def enclosure(system: System, series: Sequence[Sequence[Sequence[Fraction]]]) -> Interval:
    """`series[i][k]` has the coefficients of cos 2kθ and sin 2kθ in regime i."""
    h = [
        total(wave * c for k, pair in enumerate(own) for wave, c in zip(_wave(2 * k), pair, strict=True))
        for own in series
    ]
    found = []
    for i in system.regimes:
        own = motion(system, "pairs", i)
        rise, turn = _polar(own.drift)
        for along, across in map(_polar, own.noise):
            rise += (across * across * (_slope(_slope(h[i])) + 1) - along * along) * HALF
            turn -= along * across
        drift = rise + turn * _slope(h[i]) + total(rate * (h[j] - h[i]) for j, rate in system.rates_from(i))
        constants = [tuple(part for part in m if part[0] not in (_Z, _ROOT)) for m, _ in drift.terms]
        sizes = (times(c, Plain({}).monomial(rest)) for rest, c in zip(constants, drift.floats, strict=True))
        parts = (
            x if rest == m else times(x, (-1.0, 1.0))
            for x, rest, (m, _) in zip(sizes, constants, drift.terms, strict=True)
        )
        found.append(reduce(plus, parts, NOUGHT))
    return hull(*found)


def exponent_shape(system: System) -> Fields:
    return {"h": system.each(Many(Many(fraction, 2), 1, 2000)), "lower": number, "upper": number}


def exponent(system: System, given: Fields, proof: Proof) -> Iterator[Fact | Conclusion]:
    require(len(system.state) <= 2 and is_affine(system), "the model is affine, in one or two dimensions")
    (least, most), lower, upper = enclosure(system, given["h"]), given["lower"], given["upper"]
    require(lower.lower <= least and most <= upper.lower, f"the exponent lies between {lower} and {upper}")
    yield Conclusion(
        "exponent", f"the linear part's almost sure exponent lies between {lower} and {upper}", None, []
    )
    yield Fact(DIFFUSION, "affine")
    yield from [Fact(DIFFUSION, "contracts")] * (most < 0) + [Fact(DIFFUSION, "separates")] * (least > 0)

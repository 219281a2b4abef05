import mpmath
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

from rsdp_verify.exact.sequences.failures import Undecided, Undefined
from rsdp_verify.exact.sequences.runs import Run
from rsdp_verify.exact.sequences.sequence import Sequence
from rsdp_verify.exact.sequences.sums import converges, total
from rsdp_verify.exact.sequences.suprema import supremum
from tests.countable.models import R, function_of, i

ATOMS = [
    *(i, 1 / i, i**2, 1 / (i + 3) ** 2, sp.sqrt(i), sp.log(i + 1), R(1, 2) ** i, i * R(9, 10) ** i),
    *((-1) ** i, sp.Mod(i, 3), sp.floor(i / 4), sp.Min(i, 7), sp.Abs(i - 20), sp.cos(sp.pi * i / 3)),
    *(sp.atan(i - 5), sp.tanh(i / 9), sp.sin(i) / i, sp.exp(-(i**2)), sp.sqrt(i**2 + 1) - i),
]
FAR = [*range(1, 90), *(10**k + j for k in (2, 3, 5, 9) for j in range(4))]
numbers = st.fractions(-5, 5, max_denominator=4).map(sp.Rational)
atoms = st.sampled_from(ATOMS)
expressions = st.builds(lambda a, b, c, f, g, h: a + b * f + c * g * h, *[numbers] * 3, *[atoms] * 3)
runs = st.builds(
    lambda first, count, step: Run(first, None if count > 6 else first + count * step, step),
    *(st.integers(1, 12), st.integers(0, 12), st.integers(1, 4)),
)


def oracle(expr):
    function = function_of(expr, "mpmath")
    with mpmath.workdps(80):
        return {k: mpmath.mpf(function(mpmath.mpf(k)).real) for k in FAR}


@given(expressions)
def test_signs_and_suprema_agree_with_values_near_and_far(expr):
    sequence, values = Sequence.of(expr, i), oracle(expr)
    top = float(supremum(sequence, 20).upper)
    assert all(value <= top + 1e-9 * (1 + abs(top)) for value in values.values())
    try:
        signs = sequence.signs()
    except Undecided:
        return
    assert all(signs.at(k) == int(mpmath.sign(value)) for k, value in values.items() if abs(value) > 1e-12)


@pytest.mark.parametrize(
    ("expr", "expected"),
    [
        (1 - 1 / i, 1),
        (-((i - 10**9) ** 2) + 3, 3),
        (i * R(1, 2) ** i, R(1, 2)),
        ((-1) ** i * (2 - 1 / i), 2),
        (sp.log(i) / i, sp.log(3) / 3),
        ((1 + 1 / i) ** i, sp.E),
        (sp.log(i) - 10**6, sp.oo),
        (sp.Piecewise((5, sp.Eq(i, 10**12)), (0, True)), 5),
    ],
)
def test_exact_suprema(expr, expected):
    assert supremum(Sequence.of(expr, i), 20).exact == expected


def test_a_sign_change_beyond_any_truncation_is_found():
    assert Sequence.of(sp.sqrt(i) - 10**7, i).signs().where(1) == [Run(10**14 + 1)]


@pytest.mark.parametrize(
    ("expr", "place"), [(1 / (i - 5000), 5000), (sp.sqrt(100 - i), 101), (sp.log(i - 1), 1)]
)
def test_the_first_undefined_place_is_named(expr, place):
    with pytest.raises(Undefined) as error:
        Sequence.of(expr, i)
    assert error.value.position == place


@given(runs, runs)
def test_runs_behave_as_sets(a, b):
    def members(parts):
        return sorted(k for part in parts for k in part.members(120))

    assert members(a.meet(b)) == sorted(set(members([a])) & set(members([b])))
    assert members(a.without(b)) == sorted(set(members([a])) - set(members([b])))


@pytest.mark.parametrize(
    "term", [i**3, 1 / i, 1 / (i + 2) ** 2, 1 / (2 * i - 5), (-1) ** i / i, sp.Min(i, 4) / (i * (i + 1))]
)
def test_series_in_closed_form(term):
    value, _ = total(Sequence.of(term * R(2, 3) ** i, i))
    assert float(value) == pytest.approx(sum(float(term.subs(i, k)) * (2 / 3) ** k for k in range(1, 150)))


@pytest.mark.parametrize(
    ("ratio", "expected"),
    [
        (R(9, 10), True),
        (1, False),
        (i / (i + 1), False),
        (i / (i + R(101, 100)), True),
        (2 ** (-1) ** i, False),
    ],
)
def test_convergence_at_the_boundary(ratio, expected):
    assert converges(Sequence.of(ratio, i)) is expected


def test_a_late_change_of_sign_beside_an_exponential():
    signs = Sequence.of(i * R(3, 2) ** i - 10**8 * R(3, 2) ** i, i).signs()
    assert [signs.where(found) for found in (-1, 0, 1)] == [
        [Run(1, 10**8 - 1)],
        [Run(10**8, 10**8)],
        [Run(10**8 + 1)],
    ]


def test_a_supremum_at_a_far_regime_is_enclosed_without_its_digits():
    top = supremum(Sequence.of(1 - R(2, 3) ** i, i).on([Run(1, 10**12)]), 30)
    assert 1 - R(1, 10**25) < top.lower < 1 <= top.upper < 1 + R(1, 10**25)

import pytest
from flint import arb, arb_mat, fmpq
from hypothesis import given
from hypothesis import strategies as st

from rsdp_verify.exact.balls import ends, precision
from rsdp_verify.exact.semigroup import BallSemigroup, FloatSemigroup
from tests.oracles import chains, mp, real


@pytest.mark.parametrize("semigroup", [BallSemigroup, FloatSemigroup])
@given(chain=chains(), mantissa=st.integers(1, 99), exponent=st.integers(-40, 4))
def test_products_enclose_those_of_mpmath(semigroup, chain, mantissa, exponent):
    generator, values = chain
    with precision(150):
        found = semigroup(arb_mat([[fmpq(q.numerator, q.denominator) for q in row] for row in generator]))
        column = arb_mat([[fmpq(v.numerator, v.denominator)] for v in values])
        products = [found.generator * column, found.at(arb((mantissa, exponent))) * column]
    Q, v = mp.matrix([list(map(real, row)) for row in generator]), mp.matrix(list(map(real, values)))
    for balls, exact in zip(
        products, [Q * v, mp.expm(Q * mp.ldexp(mp.mpf(mantissa), exponent)) * v], strict=True
    ):
        for ball, value in zip(balls.entries(), exact, strict=True):
            lower, upper = map(real, ends(ball))
            assert lower - 1e-100 <= value <= upper + 1e-100
            assert upper - lower < 1e-12 * (1 + mp.mnorm(Q, "inf")) * (1 + mantissa * 2.0**exponent) * 1e3

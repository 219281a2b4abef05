import pytest

import rsdp_verify as rv
from rsdp_verify.claims.auditing import audit
from tests.stability.paths import thorough

Q = [[-4, 4], [1, -1]]
CUBIC = rv.Model("x", Q, ["x/2 - 3x^3", "-2x - 2x^3"], ["x^2", "x^2/2"])
LINEAR = rv.Model("x", Q, ["x/2", "-2x"], ["x", "x"])
SPIRAL = rv.Model(["x", "y"], [[0]], [["-x + 9y", "-y - x"]], [[["x"], ["y"]]])


@pytest.mark.parametrize(
    ("model", "says", "status"),
    [
        (CUBIC, "radial_rate(2) == [1/2, -2]", "proved"),
        (CUBIC, "radial_rate(8)[1] <= 1000", "refuted"),
        (CUBIC, "m_matrix([-1, 4])", "proved"),
        (CUBIC, "m_matrix([-16/5, 4])", "refuted"),
        (CUBIC, "moment_exponent(2) <= -1.76", "proved"),
        (CUBIC, "moment_exponent(2) <= -1.77", "undecided"),
        (LINEAR, "moment_exponent(2) == sqrt(5) - 3", "proved"),
        (LINEAR, "moment_exponent(4) < 0", "refuted"),
        (SPIRAL, "moment_exponent(2) == -1", "proved"),
        (rv.load("ou"), "moment_exponent(2) < 0", "undecided"),
    ],
)
def test_claims_on_moments(model, says, status):
    (result,) = audit(model, claims=[says], timeout=120).claims
    assert result.status == status


@thorough
@pytest.mark.parametrize(
    ("says", "over", "status"),
    [
        ("m_matrix([-p, 4])", "0 < p < 16/5", "proved"),
        ("m_matrix([-p, 4])", "0 < p < 4", "refuted"),
        ("radial_rate(p)[1] == p/2", "0 < p < 9", "proved"),
        ("moment_exponent(p) < 0", "0 < p <= 2", "proved"),
    ],
)
def test_claims_over_a_range(says, over, status):
    (result,) = audit(LINEAR, claims=[{"says": says, "for": over}], timeout=120).claims
    assert result.status == status


@pytest.mark.parametrize(
    ("says", "status"), [("== 6", "undecided"), ("> 0", "undecided"), ("<= 6", "proved")]
)
def test_an_infimum_counts_only_where_it_is_finite(says, status):
    """For k > 0 the second moment decays. It grows at the rate 6 at k = 0, where both bounds hold."""
    model = rv.Model("x", [[0]], ["x - k*x^3"], ["2x"], parameters={"k": 1})
    claim = {"says": f"moment_exponent(2) {says}", "for": "1 < k < 2"}
    assert audit(model, claims=[claim], timeout=120).claims[0].status == status

"""Short fractions, and generators made of them."""

from __future__ import annotations

import sympy as sp
from hypothesis import strategies as st

from rsdp_verify.model.generator import reached
from rsdp_verify.model.limits import MAX_REGIMES
from rsdp_verify.simulation.arguments import whole_number

Chains = st.SearchStrategy[sp.ImmutableMatrix]


def fractions(lowest: int, highest: int, denominator: int = 2) -> st.SearchStrategy[sp.Expr]:
    """Whole numbers come first, so that a shrunk example has them where it can."""
    whole = st.integers(lowest, highest).map(sp.Integer)
    parts = st.integers(lowest * denominator, highest * denominator)
    return whole | parts.map(lambda numerator: sp.Rational(numerator, denominator))


RATES = st.builds(sp.Rational, st.integers(1, 6), st.integers(1, 2))


def generators(
    *, min_size: int = 1, max_size: int = 4, reversible: bool = False, stiff: bool = False
) -> Chains:
    """Irreducible generators, as sympy matrices.

    Args:
        min_size: The least number of regimes.
        max_size: The largest number of regimes.
        reversible: Whether every chain is to satisfy detailed balance.
        stiff: Whether the rates are to range from about 1e-9 to 1e9.

    Returns:
        A strategy, which also serves as the `chains` of the strategies for models.

    Examples:
        >>> from hypothesis import given, settings
        >>> @settings(max_examples=3, deadline=None)
        ... @given(rv.strategies.generators(min_size=2))
        ... def test(q):
        ...     assert sum(q.row(0)) == 0 > q[0, 0]
        >>> test()
    """
    min_size = whole_number(min_size, "min_size", most=MAX_REGIMES)
    max_size = whole_number(max_size, "max_size", least=min_size, most=MAX_REGIMES)
    rates = st.builds(lambda q, k: q * sp.Integer(10) ** k, RATES, st.integers(-9, 9)) if stiff else RATES

    @st.composite
    def generator(draw: st.DrawFn) -> sp.ImmutableMatrix:
        size = draw(st.integers(min_size, max_size))
        masses = [draw(st.integers(1, 3)) if reversible else 1 for _ in range(size)]
        q = sp.zeros(size)

        def link(i: int, j: int, rate: sp.Expr) -> None:
            q[i, j] = rate * masses[j]
            if reversible:
                q[j, i] = rate * masses[i]

        for i in range(size):
            for j in range(i if reversible else 0, size):
                if i != j and draw(st.booleans()):
                    link(i, j, draw(rates))
        for i in range(size):
            if (i + 1) % size not in reached(lambda k: (j for j in range(size) if q[k, j]), [i]):
                link(i, (i + 1) % size, draw(rates))
        return sp.ImmutableMatrix(q - sp.diag(*(q * sp.ones(size, 1))))

    return generator()

"""Giving sympy the isolating intervals of a polynomial's real roots.

Any question to sympy about a `CRootOf`, even whether it is finite, makes it isolate the roots. Its own
method can take minutes when the coefficients are long, and Arb's takes milliseconds.
"""

from __future__ import annotations

from itertools import pairwise

import sympy as sp
from sympy.polys.rootisolation import RealInterval
from sympy.polys.rootoftools import _reals_cache

from rsdp_verify.exact.balls import ends, real_roots

_BITS = 64


def isolated_root(polynomial: sp.PurePoly, rank: int) -> sp.CRootOf:
    """A real root of an irreducible polynomial, counted from the least, that is cheap to work with."""
    root = sp.CRootOf._new(polynomial, rank)
    if root.poly not in _reals_cache:
        coefficients = root.poly.rep.to_list()
        balls = real_roots(tuple(map(int, reversed(coefficients))), _BITS)
        intervals = [tuple(sp.QQ(end.p, end.q) for end in ends(ball)) for ball in balls]
        if all(a[1] < b[0] for a, b in pairwise(intervals)):
            _reals_cache[root.poly] = [RealInterval(interval, coefficients, sp.ZZ) for interval in intervals]
    return root

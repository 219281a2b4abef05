"""A convex program that makes sums of monomials negative far out. It is in floats, and only suggests.

The coefficients are linear in some unknowns. Each vertex of the Newton polytope must be negative. Any other
term of its boundary is paid for by the terms of its face, through the inequality of the weighted arithmetic
and geometric means, or by a sum of squares. Every constraint is homogeneous, so a margin that can be
positive can be 1, and one that comes out near 0 is forced to vanish.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from itertools import combinations

from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.floats import cone_minimum
from rsdp_verify.exact.libraries import Floats, clarabel, np, scipy
from rsdp_verify.exact.suprema.monomials.polytope import Boundary
from rsdp_verify.exact.suprema.monomials.terms import Exponent, Key
from rsdp_verify.exact.suprema.problem import components

Row = dict[int, float]
"""A linear form in the variables, by their numbers."""

MOST_SQUARES = 24
_THRIFT = 1e-7


@dataclass
class Payments:
    """The numbers of the variables that make up the proof for one sum."""

    margins: dict[Exponent, int] = field(default_factory=dict)
    means: dict[Exponent, dict[Exponent, tuple[int, int]]] = field(default_factory=dict)
    """For each term that is paid for, the weight and the amount of each term that pays."""
    squares: list[tuple[list[Exponent], dict[tuple[int, int], int]]] = field(default_factory=list)
    """Monomials, and the upper triangle of a positive semidefinite matrix on them."""


def product_key(a: Exponent, b: Exponent, signed: Collection[int]) -> Key:
    """Of x^a x^b. In the variables `signed`, which range over the line, the exponents must be whole."""
    total = tuple(j + k for j, k in zip(a, b, strict=True))
    return total, tuple(k for k in sorted(signed) if total[k] % 2)


class Program:
    """Its first variables are the unknowns. It maximises the margins, and then keeps the unknowns small."""

    def __init__(self, unknowns: int, signed: Collection[int]) -> None:
        self._signed, self._costs = signed, [0.0] * unknowns
        self._positive: list[Row] = []
        self._cones: list[tuple[object, list[Row]]] = []
        for k in range(unknowns):
            self._costs[self._size_of({k: 1})] = _THRIFT

    def _variable(self) -> int:
        self._costs.append(0.0)
        return len(self._costs) - 1

    def _size_of(self, row: Row) -> int:
        size = self._variable()
        self._positive += [{size: 1} | {k: side * c for k, c in row.items()} for side in (1, -1)]
        return size

    def margin(self, row: Row, unit: float = 1.0) -> int:
        """Requires row ≥ 0. The variable returned is 1 if the row can be positive, and 0 otherwise."""
        margin = self._variable()
        self._costs[margin] = -1.0
        self._positive += [
            {margin: 1},
            {margin: -1, -1: 1},
            {k: c / unit for k, c in row.items()} | {margin: -1},
        ]
        return margin

    def require_negative(self, given: Mapping[Key, Row], boundary: Boundary) -> Payments:
        """Of the terms on the boundary."""
        kept, found = {*boundary.vertices, *boundary.others}, Payments()
        rows = defaultdict[Key, Row](dict, {key: dict(row) for key, row in given.items() if key[0] in kept})
        units = defaultdict[Exponent, float](float)
        for (exponent, _), row in rows.items():
            units[exponent] = max(units[exponent], *map(abs, row.values()))
        for basis in self._bases(rows, boundary):
            found.squares.append((basis, self._add_square(basis, rows)))
        spare: dict[Exponent, Row] = {
            e: {k: -c for k, c in rows.get((e, ()), {}).items()} for e in sorted(kept)
        }
        for (exponent, marks), row in rows.items():
            if marks:
                spare[exponent][self._size_of(row)] = -1
        for exponent, face in boundary.faces().items():
            found.means[exponent] = self._add_mean(exponent, face, spare)
        for exponent, row in spare.items():
            found.margins[exponent] = self.margin(
                row, units[exponent] * (1 if exponent in boundary.vertices else 0.05)
            )
        return found

    def _bases(self, rows: Mapping[Key, Row], boundary: Boundary) -> list[list[Exponent]]:
        """Monomials whose squares and products occur. For two of them the means do as well as a square."""
        even = (e for e, marks in rows if not marks and not any(e[k] % 2 for k in self._signed))
        halves, inner = sorted(tuple(k / 2 for k in e) for e in even), set(boundary.others)
        keys = ((pair, product_key(*pair, self._signed)) for pair in combinations(halves, 2))
        links = [pair for pair, key in keys if key in rows and key[0] in inner]
        return [sorted(group) for group in components(links) if 2 < len(group) <= MOST_SQUARES]

    def _add_square(self, basis: list[Exponent], rows: dict[Key, Row]) -> dict[tuple[int, int], int]:
        entries, triangle = {}, list[Row]()
        for j, b in enumerate(basis):
            for i, a in enumerate(basis[: j + 1]):
                key = product_key(a, b, self._signed)
                if key in rows:
                    entries[i, j] = self._variable()
                    rows[key][entries[i, j]] = 1 if i == j else 2
                triangle.append({entries[i, j]: 1 if i == j else 2**0.5} if key in rows else {})
        self._cones.append((clarabel.PSDTriangleConeT(len(basis)), triangle))
        return entries

    def _add_mean(
        self, exponent: Exponent, face: list[Exponent], spare: dict[Exponent, Row]
    ) -> dict[Exponent, tuple[int, int]]:
        """Σ c_α t^α ≥ Σ ν_α (1 + log(c_α/ν_α)) t^β, if the barycentre of the weights ν is β."""
        shares = {payer: (self._variable(), self._variable()) for payer in face}
        for payer, (weight, amount) in shares.items():
            gain = self._variable()
            self._cones.append((clarabel.ExponentialConeT(), [{gain: 1}, {weight: 1}, {amount: 1}]))
            spare[payer][amount] = -1
            spare[exponent] |= {gain: 1, weight: 1}
        for k, centre in enumerate(exponent):
            if row := {w: float(payer[k] - centre) for payer, (w, _) in shares.items() if payer[k] != centre}:
                self._cones.append((clarabel.ZeroConeT(1), [row]))
        return shares

    def solve(self, budget: Budget) -> Floats:
        """The solver's last point, whatever it thinks of it."""
        cones = [(clarabel.NonnegativeConeT(len(self._positive)), self._positive), *self._cones]
        rows, size = [row for _, part in cones for row in part], len(self._costs)
        values, places, variables = zip(
            *((-c, i, k) for i, row in enumerate(rows) for k, c in row.items() if k >= 0), strict=True
        )
        A = scipy.sparse.csc_matrix((values, (places, variables)), shape=(len(rows), size), dtype=float)
        b = np.array([row.get(-1, 0.0) for row in rows], dtype=float)
        x = cone_minimum(self._costs, A, b, [cone for cone, _ in cones], budget)
        solution: Floats = np.nan_to_num(x, posinf=0, neginf=0)
        return solution

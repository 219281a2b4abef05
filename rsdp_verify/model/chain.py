"""An irreducible Markov chain on finitely many regimes."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar, NamedTuple

import sympy as sp
from sympy.logic.boolalg import Boolean

from rsdp_verify.errors import InputError
from rsdp_verify.exact.signs import sign
from rsdp_verify.exact.sparse import Sparse, nonzero, transposed
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict
from rsdp_verify.model.generator import Entries, Rates, is_zero, validated_rates
from rsdp_verify.model.language.agreement import confirmed
from rsdp_verify.model.language.building import tree_of
from rsdp_verify.model.language.definedness import without_sign
from rsdp_verify.model.language.evaluation import put_in
from rsdp_verify.model.language.numerals import shortest_decimals
from rsdp_verify.model.language.tree import Tree
from rsdp_verify.model.language.values import as_list, expression_tree, plain_rational
from rsdp_verify.model.limits import MAX_REGIMES, require_at_most
from rsdp_verify.model.messages import counted, quoted
from rsdp_verify.model.regime import Regime
from rsdp_verify.model.stationary import stationary_law

_PLAIN = {int, float, str}


class Transition(NamedTuple):
    source: sp.Expr
    to: sp.Expr
    rate: sp.Expr
    when: Boolean = sp.true


class Case(NamedTuple):
    """The regimes that one entry of `Model.regimes` is about: a single one, or all that a rule covers."""

    subscript: sp.Expr
    """The regime's number, or the index."""
    label: str
    """For a table."""
    title: str
    """For a heading, such as "regime 2" or "all other regimes"."""
    when: Boolean = sp.true
    left: Boolean = sp.true
    """What the cases before it leave."""


class WrittenGenerator(NamedTuple):
    """`rows` holds the plain numbers. It has None for "auto", and where `trees` has the entry."""

    rows: Entries
    trees: Mapping[tuple[int, int], Tree]
    notes: tuple[str, ...] = ()

    def substituted(self, values: Mapping[str, Tree]) -> FiniteChain:
        return FiniteChain(self, values)


@dataclass(frozen=True, init=False)
class FiniteChain:
    """`rates[i][j]` is the rate from regime i + 1 to regime j + 1; each row sums to 0.

    `notes` say where the matrix was not taken to the letter. A `CountableChain` answers the same questions,
    from `indices` to `regime_at`, so that other code need not know which kind it has.
    """

    rates: Rates
    notes: tuple[str, ...] = field(compare=False, repr=False)
    written: Mapping[tuple[int, int], Tree] = field(compare=False, repr=False)  # all but the plain numbers
    indices: ClassVar[tuple[sp.Symbol, ...]] = ()  # the symbols that stand for the regime in formulas

    def __init__(self, generator: object, values: Mapping[str, Tree] | None = None) -> None:
        given = generator if isinstance(generator, WrittenGenerator) else read_generator(generator, ())
        entries = [list(row) for row in given.rows]
        written = {at: put_in(tree, values or {}) for at, tree in given.trees.items()}
        for (i, j), tree in written.items():
            entries[i][j] = confirmed(tree, {}, f"generator, row {i + 1}, column {j + 1}")
        rates, notes = validated_rates(entries)
        vars(self).update(rates=rates, notes=(*given.notes, *notes), written=written)

    def tree(self, i: int, j: int) -> Tree:
        """`rates[i][j]` as the user wrote it, with the parameters' values put in."""
        return self.written.get((i, j)) or tree_of(self.rates[i][j])

    @property
    def size(self) -> int:
        return len(self.rates)

    @property
    def extent(self) -> str:
        return counted(self.size, "regime")

    def matrix(self, largest: float) -> Rates | None:
        """The generator, if it has at most that many rows."""
        return self.rates if self.size <= largest else None

    def transitions(self) -> Iterator[Transition]:
        for i, row in enumerate(self.entries):
            yield from (Transition(sp.Integer(i + 1), sp.Integer(j + 1), row[j]) for j in row if j != i)

    def trees(self) -> Iterator[tuple[Tree, Boolean]]:
        """What the user wrote for the rates, each with the condition under which it is used."""
        return ((tree, sp.true) for tree in self.written.values())

    def cases(self, regimes: Sequence[Regime]) -> list[Case]:
        return [Case(sp.Integer(i), str(i), f"regime {i}") for i in range(1, self.size + 1)]

    def regime_at(self, i: int, regimes: Sequence[Regime], state: Sequence[sp.Symbol]) -> Regime:
        return regimes[i - 1]

    @cached_property
    def entries(self) -> Sparse:
        """The rates that are not 0."""
        return nonzero(self.rates)

    def stationary(self) -> tuple[sp.Expr, ...]:
        return self._stationary

    @cached_property
    def _stationary(self) -> tuple[sp.Expr, ...]:
        return stationary_law(self.rates)

    def detailed_balance(self) -> Verdict:
        """Whether μ_i q_ij = μ_j q_ji for all i and j, that is, whether the chain is reversible."""
        mu, q = self.stationary(), self.rates
        open_gaps = []
        for i, (leaving, entering) in enumerate(zip(self.entries, transposed(self.entries), strict=True)):
            for j in sorted(j for j in leaving.keys() | entering.keys() if j > i):
                gap = _imbalance(mu[i], q[i][j], mu[j], q[j][i])
                if is_zero(gap):
                    continue
                flows = say("$μ_{} q_({},{})$ and $μ_{} q_({},{})$", i + 1, i + 1, j + 1, j + 1, j + 1, i + 1)
                if gap.is_number and sign(gap) is not None:
                    return Verdict.refuted(say("{} differ", flows), witness={"i": i + 1, "j": j + 1})
                open_gaps.append(gap)
        if not open_gaps:
            return Verdict.proved(say("$μ_i q_(ij) = μ_j q_(ji)$ for all $i$ and $j$"))
        reason = say("it needs ${} = 0$", open_gaps[0])
        if any(gap.is_number for gap in open_gaps):
            return Verdict.undecided(say("{}, which could not be decided", reason))
        return Verdict.undecided(reason, sp.And(*(sp.Eq(gap, 0) for gap in open_gaps)))


def _imbalance(mu_i: sp.Expr, q_ij: sp.Expr, mu_j: sp.Expr, q_ji: sp.Expr) -> sp.Expr:
    """An expression that is zero exactly where μ_i q_ij = μ_j q_ji."""
    if mu_i.is_Rational and mu_j.is_Rational and q_ij.is_Rational and q_ji.is_Rational:
        return sp.Integer(mu_i.p * q_ij.p * mu_j.q * q_ji.q != mu_j.p * q_ji.p * mu_i.q * q_ij.q)
    gap = mu_i * q_ij - mu_j * q_ji
    return gap if gap.is_number else without_sign(sp.numer(sp.cancel(gap)).as_content_primitive()[1])


def is_auto(value: object) -> bool:
    return isinstance(value, str) and value.strip().lower() == "auto"


def read_generator(
    generator: object, names: Collection[str], notes: tuple[str, ...] = ()
) -> WrittenGenerator:
    rows = as_list(generator)
    if not rows:
        cause = f"{quoted(generator)} is not a matrix"
        raise InputError("generator", cause, "Give a list of rows, such as [[-1, 1], [2, -2]], or [[0]].")
    require_at_most(len(rows), MAX_REGIMES, "regimes", "generator")
    cells = [_row_cells(row, i, len(rows)) for i, row in enumerate(rows)]
    # A large generator has few distinct entries, so each plain one is read once.
    plain = [set(row) if _PLAIN.issuperset(map(type, row)) else None for row in cells]
    texts = (
        cell for row, own in zip(cells, plain, strict=True) for cell in own or row if isinstance(cell, str)
    )
    if shorter := shortest_decimals(texts):
        long = next(cell for row in cells for cell in row if isinstance(cell, str) and cell in shorter)
        notes += (
            f"rates saved as floats in full were read as their shortest decimals: {long} as {shorter[long]}",
        )
    known: dict[object, sp.Expr] = {}
    trees = {}

    def entry(cell: object, i: int, j: int) -> sp.Expr | None:
        place = f"generator, row {i + 1}, column {j + 1}"
        if (
            rate := plain_rational(shorter.get(cell, cell) if isinstance(cell, str) else cell, place)
        ) is not None:
            # A long float may equal an integer that is not the decimal which it prints as.
            if plain[i] and not (isinstance(cell, int | float) and abs(cell) >= 2**53):
                known[cell] = rate
        elif not is_auto(cell):
            trees[i, j] = expression_tree(cell, names, place)
        elif i != j:
            raise InputError(place, '"auto" stands off the diagonal', "Give this rate; 0 means no jump.")
        return rate

    entries = [
        [known[cell] if own and cell in known else entry(cell, i, j) for j, cell in enumerate(row)]
        for i, (row, own) in enumerate(zip(cells, plain, strict=True))
    ]
    return WrittenGenerator(entries, trees, notes)


def _row_cells(row: object, i: int, size: int) -> list[object]:
    place, values = f"generator, row {i + 1}", as_list(row)
    if values is None:
        raise InputError(
            place, f"{quoted(row)} is not a list", "Give a list of rows, such as [[-1, 1], [2, -2]]."
        )
    if len(values) != size:
        cause = (
            f"it has {counted(len(values), 'entry', 'entries')}, but the matrix has {counted(size, 'row')}"
        )
        remedy = "A generator is square, with one row and one column a regime."
        raise InputError(
            place, cause, remedy + " Write decimals with a point, not a comma." * (len(values) > size)
        )
    return values

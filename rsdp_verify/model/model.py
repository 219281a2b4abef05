"""A regime-switching diffusion dX = b(X, Λ) dt + σ(X, Λ) dW, where Λ is a Markov chain."""

from __future__ import annotations

import operator
from collections.abc import Mapping
from dataclasses import dataclass, replace
from types import MappingProxyType

import sympy as sp
from sympy.logic.boolalg import Boolean

from rsdp_verify.errors import InputError
from rsdp_verify.model.chain import FiniteChain
from rsdp_verify.model.countable import CountableChain
from rsdp_verify.model.display import model_latex, model_summary, model_text
from rsdp_verify.model.domain import Box, box_where
from rsdp_verify.model.family import Family, StatedRegime, read_family
from rsdp_verify.model.generator import Entries
from rsdp_verify.model.language.names import require_parameter
from rsdp_verify.model.language.operations import substitute
from rsdp_verify.model.language.values import as_list
from rsdp_verify.model.messages import counted, listed, quoted, shown
from rsdp_verify.model.parameters import (
    parameter_symbol,
    remaining_assumptions,
    require_integers,
    resolved_values,
)
from rsdp_verify.model.regime import Regime
from rsdp_verify.model.rules import complete_rules
from rsdp_verify.model.stratonovich import to_ito


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Model:
    """An immutable model. Its attributes are exact, in Itô form, with the parameters' values put in.

    `generator` is a square matrix, whose diagonal entries may be "auto", or a `CountableChain`. `drift`,
    `diffusion` and `beta` have one entry a regime; for a countable chain they are expressions in its index.
    Entries are numbers, sympy expressions or text. `beta` and `L` state constants, which are then checked.
    """

    name: str
    state: tuple[sp.Symbol, ...]
    chain: FiniteChain | CountableChain
    regimes: tuple[Regime, ...]
    domain: Box
    calculus: str
    stated_L: sp.Expr | None
    free_symbols: tuple[sp.Symbol, ...]
    assumptions: Boolean
    _values: dict[str, sp.Expr]
    _family: Family

    def __init__(
        self,
        state: object,
        generator: object,
        drift: object,
        diffusion: object,
        *,
        name: str = "",
        parameters: Mapping[str, object] | Mapping[sp.Symbol, object] | None = None,
        assume: object = (),
        calculus: str = "ito",
        beta: object = None,
        L: object = None,
        domain: object = None,
        lyapunov: object = None,
    ) -> None:
        regimes = _stated_regimes(generator, drift, diffusion, beta, lyapunov)
        self._fill(
            read_family(
                state,
                generator,
                regimes,
                name=name,
                parameters=parameters,
                assume=assume,
                calculus=calculus,
                L=L,
                domain=domain,
            )
        )

    def _fill(self, family: Family) -> None:
        values = resolved_values(family.definitions)
        require_integers(family.user_symbols, values)
        assumptions = remaining_assumptions(family.all_assumptions, values)
        chain = _chain_at(family.generator, values)
        domain = box_where(sp.And(*(substitute(c, values, "domain") for c in family.domain)), family.state)
        regimes = tuple(
            r.substituted(values, f"regime {k}", family.state) for k, r in enumerate(family.regimes, 1)
        )
        if isinstance(chain, CountableChain):
            regimes = complete_rules(regimes, chain.index, family.state)
        if family.calculus == "stratonovich":
            regimes = tuple(to_ito(r, domain, f"regime {k}") for k, r in enumerate(regimes, 1))
        free_names = sorted(name for name, value in family.definitions.items() if value is None)
        vars(self).update(
            name=family.name,
            state=family.state,
            chain=chain,
            regimes=regimes,
            domain=domain,
            calculus=family.calculus,
            stated_L=None if family.stated_L is None else substitute(family.stated_L, values, "L"),
            free_symbols=tuple(map(parameter_symbol, free_names)),
            assumptions=assumptions,
            _values={symbol.name: value for symbol, value in values.items()},
            _family=family,
        )

    @property
    def dimension(self) -> int:
        return len(self.state)

    @property
    def noise_dimension(self) -> int:
        return len(self.regimes[0].diffusion[0])

    @property
    def parameters(self) -> Mapping[str, sp.Expr]:
        """The parameters that have values."""
        return MappingProxyType(self._values)

    @property
    def is_countable(self) -> bool:
        return isinstance(self.chain, CountableChain)

    def regime_at(self, i: int) -> Regime:
        """The coefficients in regime i, counting from 1."""
        last = self.chain.size if isinstance(self.chain, FiniteChain) else None
        if not hasattr(i, "__index__") or i < 1 or (last is not None and i > last):
            numbers = f"1 to {last}" if last else "1, 2, 3, ..."
            raise InputError("regime", f"there is no regime {shown(i)}", f"The regimes are {numbers}.")
        if isinstance(self.chain, FiniteChain):
            return self.regimes[operator.index(i) - 1]
        here, place = {self.chain.index: sp.Integer(operator.index(i))}, f"regime {i}"
        for rule in self.regimes:
            applies = substitute(rule.when, here, place)
            if applies is sp.true:
                break
            if applies is not sp.false:
                self.require_numeric()
        return replace(rule, when=sp.true).substituted(here, place, self.state)

    def subs(
        self,
        values: Mapping[str, object] | Mapping[sp.Symbol, object] | str | sp.Symbol,
        value: object = None,
    ) -> Model:
        """The model with these parameters set, whether or not they had values; or one, as in sympy."""
        if value is not None and isinstance(values, str | sp.Symbol):
            values = {values: value}
        elif value is not None or not isinstance(values, Mapping):
            raise InputError("subs", f"{quoted(values)} is not a dict alone", "Write subs({'gamma': 1}).")
        return model_of(self._family.with_values({self._parameter(key): v for key, v in values.items()}))

    def free(self, *names: str | sp.Symbol) -> Model:
        """The model with these parameters left as symbols."""
        if len(names) == 1 and isinstance(names[0], list | tuple):
            raise InputError("free", f"{quoted(names[0])} is a list", "Name each by itself: free('a', 'b').")
        return self.subs(dict.fromkeys(map(self._parameter, names))) if names else self

    def require_numeric(self) -> None:
        if self.free_symbols:
            first = shown(self.free_symbols[0])
            raise InputError(
                "model",
                f"every parameter needs a value here, and there is none for {listed(self.free_symbols)}",
                f"Give one with --set {first}=VALUE, or with model.subs({{'{first}': value}}).",
            )

    def to_user_symbols(self, expression: sp.Basic) -> sp.Basic:
        """The expression in the symbols that the user made, or in plain ones for names given as text."""
        own = {symbol.name: symbol for symbol in reversed(self._family.user_symbols)}
        canonical = (*self._family.variables, *map(parameter_symbol, self._family.definitions))
        renaming = {symbol: own.get(symbol.name, sp.Symbol(symbol.name)) for symbol in canonical}
        return (
            expression.xreplace(renaming) if isinstance(expression, sp.Basic | sp.MatrixBase) else expression
        )

    def latex(self) -> str:
        """The equation, its coefficients and its chain, for math mode."""
        return model_latex(self)

    def _repr_latex_(self) -> str:
        return f"$\\displaystyle {self.latex()}$"

    def __repr__(self) -> str:
        return model_summary(self)

    def __str__(self) -> str:
        return model_text(self)

    def _parameter(self, key: object) -> str:
        name = key.name if isinstance(key, sp.Symbol) else str(key)
        return require_parameter(name, self._family.definitions, "parameters")

    def _identity(self) -> tuple[object, ...]:
        return (
            self.state,
            self.chain,
            self.regimes,
            self.domain,
            self.stated_L,
            self.free_symbols,
            self.assumptions,
        )

    def __eq__(self, other: object) -> bool:
        """Equal models are the same equation; their names and the way they were written may differ."""
        return self._identity() == other._identity() if isinstance(other, Model) else NotImplemented

    def __hash__(self) -> int:
        return hash((self.state, self.regimes))


def model_of(family: Family) -> Model:
    model = object.__new__(Model)
    model._fill(family)
    return model


def assuming(model: Model, condition: sp.Basic) -> Model:
    return model_of(replace(model._family, assume=(*model._family.assume, condition)))


def _stated_regimes(
    generator: object, drift: object, diffusion: object, beta: object, lyapunov: object
) -> list[StatedRegime]:
    if isinstance(generator, CountableChain):
        return [StatedRegime(drift, diffusion, beta, True, lyapunov)]
    size = generator.size if isinstance(generator, FiniteChain) else len(as_list(generator) or ())
    columns = []
    for field, value in (
        ("drift", drift),
        ("diffusion", diffusion),
        ("beta", beta),
        ("when", True),
        ("lyapunov", lyapunov),
    ):
        entries = as_list(value)
        if size and entries is not None and len(entries) != size:
            found = counted(len(entries), "entry", "entries")
            cause = f"it has {found}, but the generator has {counted(size, 'row')}"
            raise InputError(field, cause, "Give a list with one entry for each regime.")
        columns.append([value] * size if entries is None else entries)
    return [StatedRegime(*stated) for stated in zip(*columns, strict=False)]


def _chain_at(
    generator: Entries | CountableChain, values: dict[sp.Symbol, sp.Expr]
) -> FiniteChain | CountableChain:
    if isinstance(generator, CountableChain):
        return generator.substituted(values)
    return FiniteChain.from_entries(
        [
            [q if q is None or q.is_Rational else substitute(q, values, f"generator, row {i}") for q in row]
            for i, row in enumerate(generator, 1)
        ]
    )

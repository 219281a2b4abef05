"""A model as the user stated it: checked for shape, in trees, with its parameters still names."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import sympy as sp

from rsdp_verify.errors import InputError
from rsdp_verify.model.chain import FiniteChain, WrittenGenerator, read_generator
from rsdp_verify.model.countable import CountableChain
from rsdp_verify.model.language.names import declared_name, hint, normal_name
from rsdp_verify.model.language.tree import Tree
from rsdp_verify.model.language.values import as_list, condition_tree, expression_tree
from rsdp_verify.model.limits import MAX_DIMENSION, MAX_PARAMETERS, MAX_REGIMES, require_at_most
from rsdp_verify.model.messages import counted, listed, quoted, shown
from rsdp_verify.model.parameters import declared_assumptions

CALCULI = ("ito", "stratonovich")


class StatedRegime(NamedTuple):
    drift: object
    diffusion: object
    beta: object = None
    when: object = True
    lyapunov: object = None


class WrittenRegime(NamedTuple):
    drift: tuple[Tree, ...]
    diffusion: tuple[tuple[Tree, ...], ...]
    beta: Tree | None
    when: Tree
    lyapunov: Tree | None


@dataclass(frozen=True)
class Family:
    name: str
    state: tuple[sp.Symbol, ...]
    generator: WrittenGenerator | CountableChain
    regimes: tuple[WrittenRegime, ...]
    calculus: str
    stated_L: Tree | None
    definitions: Mapping[str, Tree | None]  # every parameter; None if it is free
    assume: tuple[Tree, ...]
    domain: tuple[Tree, ...]
    user_symbols: tuple[sp.Symbol, ...]

    @property
    def variables(self) -> dict[str, sp.Symbol]:
        """The state and, in a countable model, the index."""
        index = [self.generator.index] if isinstance(self.generator, CountableChain) else []
        return {x.name: x for x in (*self.state, *index)}

    def with_values(self, values: Mapping[str, object]) -> Family:
        """The family with these parameters defined anew; None frees one."""
        symbols = tuple(dict.fromkeys((*self.user_symbols, *symbols_in(list(values.values())))))
        definitions = dict.fromkeys(s.name for s in symbols if s.name not in self.variables)
        definitions |= self.definitions
        require_at_most(len(definitions), MAX_PARAMETERS, "parameters", "parameters")
        names = [*definitions, *self.variables]
        for name, value in values.items():
            definitions[name] = _constant(value, names, self.variables, f"parameter {shown(name)}")
        return replace(self, definitions=definitions, user_symbols=symbols)

    @property
    def all_assumptions(self) -> tuple[Tree, ...]:
        declared = (
            c for s in self.user_symbols if s.name in self.definitions for c in declared_assumptions(s)
        )
        return (*self.assume, *declared)


def read_family(
    state: object,
    generator: object,
    regimes: Sequence[StatedRegime],
    *,
    name: object,
    parameters: object,
    assume: object,
    calculus: object,
    L: object,
    domain: object,
) -> Family:
    if not isinstance(name, str):
        raise InputError("name", f"{quoted(name)} is not text", "Put the name in quotes.")
    conditions, sides = _one_or_more(assume), _one_or_more(() if domain is None else domain)
    rates = generator.as_given if isinstance(generator, CountableChain) else generator
    settings = list(parameters.items()) if isinstance(parameters, Mapping) else []
    symbols = tuple(dict.fromkeys(symbols_in([state, rates, regimes, L, conditions, sides, settings])))
    values = parameter_values(parameters, [symbol.name for symbol in symbols])
    variables = {x.name: x for x in state_symbols(state)}
    x = tuple(variables.values())
    if isinstance(generator, CountableChain):
        if generator.index.name in variables:
            raise InputError(
                "index", f"{quoted(generator.index)} is a state variable too", "Rename one of them."
            )
        variables[generator.index.name] = generator.index
    if clash := [name for name in values if name in variables]:
        cause = f"{quoted(clash[0])} is a variable of the model, so it cannot be a parameter"
        raise InputError("parameters", cause, "Rename one of them.")
    definitions = dict.fromkeys(
        name for name in (*values, *(s.name for s in symbols)) if name not in variables
    )
    names = [*variables, *definitions]
    chain = _read_generator(generator, x, names)
    require_at_most(len(regimes), MAX_REGIMES, "regimes", "regimes")
    if not isinstance(chain, CountableChain) and len(chain.rows) != len(regimes):
        cause = (
            f"it has {counted(len(chain.rows), 'row')}, but the model has {counted(len(regimes), 'regime')}"
        )
        raise InputError("generator", cause, "Give one drift and one diffusion for each row.")
    index = list(variables)[len(x) :]
    exact_regimes = tuple(
        _read_regime(regime, x, names, f"regime {k}") for k, regime in enumerate(regimes, 1)
    )
    _require_one_noise_dimension(exact_regimes)
    return Family(
        name=name.replace("\u00a0", " ").strip(),
        state=x,
        generator=chain,
        regimes=exact_regimes,
        calculus=_read_calculus(calculus),
        stated_L=_constant(L, names, variables, "L"),
        definitions=definitions,
        assume=tuple(_without(variables, condition_tree(c, names, "assume"), "assume") for c in conditions),
        domain=tuple(_read_side(side, x, index, names) for side in sides),
        user_symbols=symbols,
    ).with_values(values)


def stated_regimes(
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


def state_symbols(state: object) -> tuple[sp.Symbol, ...]:
    """Real symbols: whatever the user's own symbols assume, only `domain` restricts the state."""
    items = _flat(state)
    if len(items) == 1 and isinstance(items[0], str) and "," in items[0]:
        raise InputError("state", f"{quoted(items[0])} is not one name", 'Give a list, as in ["x", "y"].')
    if not items:
        raise InputError("state", "there is no state variable", 'Name at least one, as in ["x"].')
    require_at_most(len(items), MAX_DIMENSION, "state variables", "state")
    names = [_name_of(item, "state") for item in items]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise InputError("state", f"{quoted(repeated[0])} is named twice", "Give each variable its own name.")
    return tuple(sp.Symbol(name, real=True) for name in names)


def parameter_values(parameters: object, symbol_names: Sequence[str] = ()) -> dict[str, object]:
    if parameters is None:
        return {}
    if not isinstance(parameters, Mapping):
        raise InputError(
            "parameters", f"{quoted(parameters)} is not a table", "Give names with their values."
        )
    require_at_most(len(parameters), MAX_PARAMETERS, "parameters", "parameters")
    values: dict[str, object] = {}
    for key, value in parameters.items():
        name = key if key in symbol_names else _name_of(key, "parameters")
        if name in values:
            raise InputError("parameters", f"{quoted(name)} is given twice", "Keep one value.")
        values[name] = value
    return values


def symbols_in(value: object, depth: int = 0) -> Iterator[sp.Symbol]:
    """The user's own symbols in nested lists, in order of appearance."""
    if isinstance(value, sp.Basic):
        yield from sorted(
            (s for s in value.free_symbols if isinstance(s, sp.Symbol)), key=sp.default_sort_key
        )
    elif isinstance(value, FiniteChain):
        yield from symbols_in(value.rates)
    elif depth < 8:
        items = as_list(value) or ()
        for item in () if {int, float, str}.issuperset(map(type, items)) else items:
            yield from symbols_in(item, depth + 1)


def _name_of(item: object, place: str) -> str:
    return str(item.name) if isinstance(item, sp.Symbol) else declared_name(item, place)


def _flat(value: object) -> list[object]:
    """The entries of a list, a row or a column; a single value is a list of one."""
    items = as_list(value)
    if items is None:
        return [value]
    rows = [row for item in items if (row := as_list(item)) is not None]
    if len(rows) == len(items) and (len(rows) == 1 or all(len(row) == 1 for row in rows)):
        return [entry for row in rows for entry in row]
    return items


def _one_or_more(value: object) -> list[object]:
    return [value] if (items := as_list(value)) is None else items


def _without(variables: Collection[str], tree: Tree, place: str) -> Tree:
    if found := [name for name in variables if name in tree.names]:
        cause = f"{shown(tree)} depends on the variable {listed(found)}"
        raise InputError(place, cause, "Only numbers and parameters may stand here.")
    return tree


def _constant(value: object, names: Collection[str], variables: Collection[str], place: str) -> Tree | None:
    return None if value is None else _without(variables, expression_tree(value, names, place), place)


def _read_side(side: object, state: Sequence[sp.Symbol], index: list[str], names: Collection[str]) -> Tree:
    tree = _without(index, condition_tree(side, names, "domain"), "domain")
    if tree.names and not any(x.name in tree.names for x in state):
        cause = f"{quoted(tree)} bounds no state variable"
        raise InputError("domain", cause, "A condition on parameters belongs under `assume`.")
    return tree


def _read_generator(
    generator: object, state: Sequence[sp.Symbol], names: Collection[str]
) -> WrittenGenerator | CountableChain:
    chain: WrittenGenerator | CountableChain
    if isinstance(generator, CountableChain):
        chain = generator
        trees = [(f"jump {k}", tree) for k, jump in enumerate(chain.written, 1) for tree in jump]
    else:
        rates, notes = (
            (generator.rates, generator.notes) if isinstance(generator, FiniteChain) else (generator, ())
        )
        chain = read_generator(rates, names, notes)
        trees = [(f"generator, row {i + 1}", tree) for (i, _), tree in chain.trees.items()]
    for place, tree in trees:
        if any(x.name in tree.names for x in state):
            cause = f"{shown(tree)} depends on the state, and state-dependent switching is not supported"
            raise InputError(place, cause, "The theory needs a chain whose rates do not depend on the state.")
    return chain


def _read_regime(
    stated: StatedRegime, state: Sequence[sp.Symbol], names: Collection[str], place: str
) -> WrittenRegime:
    drift, variables = _flat(stated.drift), [x.name for x in state]
    if len(drift) != len(state):
        cause = f"it has {counted(len(drift), 'entry', 'entries')}, but the state has {len(state)}"
        raise InputError(f"{place}, drift", cause, f"Give one expression for each of {listed(state)}.")
    rows = _diffusion_rows(stated.diffusion, len(state), f"{place}, diffusion")

    def entry(value: object, field: str, position: str = "") -> Tree:
        return expression_tree(value, names, f"{place}, {field}" + position * (len(state) > 1))

    return WrittenRegime(
        tuple(entry(value, "drift", f", entry {k}") for k, value in enumerate(drift, 1)),
        tuple(
            tuple(entry(value, "diffusion", f", row {k}") for value in row) for k, row in enumerate(rows, 1)
        ),
        _constant(stated.beta, names, variables, f"{place}, beta"),
        _without(variables, condition_tree(stated.when, names, f"{place}, when"), f"{place}, when"),
        None if stated.lyapunov is None else entry(stated.lyapunov, "lyapunov"),
    )


def _diffusion_rows(diffusion: object, n: int, place: str) -> list[list[object]]:
    items = as_list(diffusion)
    rows = [row for item in items or () if (row := as_list(item)) is not None]
    if not rows and n == 1:
        rows = [[diffusion] if items is None else items]
    elif not rows:
        raise InputError(
            place,
            f"{'one expression' if items is None else 'a flat list'} is ambiguous in dimension {n}",
            "Give a row for each variable: [[a, 0], [0, b]] for independent noises, "
            "[[a], [b]] for a shared one.",
        )
    elif len(rows) != n or len(rows) != len(items or ()):
        found = counted(len(rows), "row") if len(rows) != n else "a single value among its rows"
        cause = f"it has {found}, but the state has dimension {n}"
        raise InputError(place, cause, "Give a row for each state variable, with an entry for each noise.")
    if len({len(row) for row in rows}) > 1 or not rows[0]:
        cause = f"its rows have {listed(len(row) for row in rows)} entries"
        raise InputError(place, cause, "Give each row one entry for each noise; 0 means none.")
    require_at_most(len(rows[0]), MAX_DIMENSION, "noises", place)
    return rows


def _require_one_noise_dimension(regimes: Sequence[WrittenRegime]) -> None:
    widths = [len(regime.diffusion[0]) for regime in regimes]
    for k, width in enumerate(widths, 1):
        if width != widths[0]:
            cause = f"it has {counted(width, 'column')}, but that of regime 1 has {widths[0]}"
            raise InputError(f"regime {k}, diffusion", cause, "All regimes share the noises: fill up with 0.")


def _read_calculus(calculus: object) -> str:
    word = normal_name(shown(calculus)).lower().replace("ô", "o").replace("ō", "o")
    if word not in CALCULI:
        remedy = hint(word, CALCULI) + 'Write "ito" or "stratonovich".'
        raise InputError("calculus", f"{quoted(calculus)} is not known", remedy)
    return word

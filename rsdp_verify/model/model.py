"""A regime-switching diffusion dX = b(X, Λ) dt + σ(X, Λ) dW, where Λ is a Markov chain."""

from __future__ import annotations

import operator
from collections.abc import Mapping
from dataclasses import dataclass, replace

import sympy as sp

from rsdp_verify.errors import InputError
from rsdp_verify.model.display import model_latex, model_summary, model_text
from rsdp_verify.model.equation import Equation
from rsdp_verify.model.family import Family, read_family, stated_regimes
from rsdp_verify.model.language.building import tree_of
from rsdp_verify.model.language.names import require_parameter
from rsdp_verify.model.messages import listed, quoted, shown
from rsdp_verify.model.parameters import parameter_symbol
from rsdp_verify.model.regime import Regime


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Model(Equation):
    """A diffusion whose drift and noise switch between regimes at the jumps of a Markov chain.

    A model is immutable. Its attributes are exact, in Itô form, with the parameters' values put in. Wherever
    an expression is needed, give a number, a sympy expression, or text in the grammar of model files.

    Args:
        state: The name or symbol of the state variable, or a list of them.
        generator: The square matrix of switching rates, in which a diagonal entry may be "auto"; or a
            `CountableChain`.
        drift: One drift for each regime. For a countable chain, one drift that may use the index.
        diffusion: Likewise the noise: a matrix with a row for each variable and a column for each noise.
        name: A title for reports.
        parameters: A value for each name, or None to leave it free.
        assume: Conditions on the parameters.
        calculus: "ito" or "stratonovich".
        beta: The one-sided Lipschitz constant that a paper states for each regime. It is checked.
        L: The Lipschitz constant that a paper states. It is checked.
        domain: Strict bounds on the state, such as ["x > 0", "0 < y < 1"]. By default there are none.
        lyapunov: A Lyapunov function to try, or one for each regime. It is used only if it is proved.

    Raises:
        InputError: If the input is not a model. It says where, why, and what to do.

    Examples:
        >>> model = rv.Model("x", [[-1, 1], [2, -2]], drift=["x*(a - x)", "-x"], diffusion="x/2",
        ...                  parameters={"a": 2}, domain="x > 0")
        >>> model.regimes[0].drift, model.domain[0]
        ((x*(2 - x),), (0, oo))
    """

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
        regimes = stated_regimes(generator, drift, diffusion, beta, lyapunov)
        super().__init__(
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

    def regime_at(self, i: int) -> Regime:
        """The coefficients in one regime.

        Args:
            i: The number of the regime, counting from 1.

        Returns:
            A regime with `drift` and `diffusion`.

        Examples:
            >>> rv.load("two_wells").regime_at(2).drift
            (-x**3 + 2*x,)
        """
        last = self.chain.size
        if not hasattr(i, "__index__") or i < 1 or (last is not None and i > last):
            numbers = f"1 to {last}" if last else "1, 2, 3, ..."
            raise InputError("regime", f"there is no regime {shown(i)}", f"The regimes are {numbers}.")
        if (regime := self.chain.regime_at(operator.index(i), self.regimes, self.state)) is None:
            self.require_numeric()
        assert regime is not None
        return regime

    def subs(
        self,
        values: Mapping[str, object] | Mapping[sp.Symbol, object] | str | sp.Symbol,
        value: object = None,
    ) -> Model:
        """Sets parameters, whether or not they had values.

        Args:
            values: A value for each name; or one name.
            value: The value for that one name.

        Returns:
            A new model.

        Examples:
            >>> rv.load("logistic").subs("a", 3).regimes[0].drift
            (x*(3 - x),)
        """
        if value is not None and isinstance(values, str | sp.Symbol):
            values = {values: value}
        elif value is not None or not isinstance(values, Mapping):
            raise InputError("subs", f"{quoted(values)} is not a dict alone", "Write subs({'gamma': 1}).")
        return model_of(self.written.with_values({self._parameter(key): v for key, v in values.items()}))

    def free(self, *names: str | sp.Symbol) -> Model:
        """Leaves parameters as symbols, so that results become conditions on them.

        Args:
            *names: The parameters.

        Returns:
            A new model.

        Examples:
            >>> rv.load("logistic").free("a").regimes[0].drift
            (x*(a - x),)
        """
        if len(names) == 1 and isinstance(names[0], list | tuple):
            raise InputError("free", f"{quoted(names[0])} is a list", "Name each by itself: free('a', 'b').")
        return self.subs(dict.fromkeys(map(self._parameter, names))) if names else self

    def require_numeric(self) -> None:
        """Raises an `InputError` if a parameter has no value."""
        if self.free_symbols:
            first = shown(self.free_symbols[0])
            raise InputError(
                "model",
                f"every parameter needs a value here, and there is none for {listed(self.free_symbols)}",
                f"Give one with --set {first}=VALUE, or with model.subs({{'{first}': value}}).",
            )

    def to_user_symbols(self, expression: sp.Basic) -> sp.Basic:
        """The expression in the symbols that the user made, or in plain ones for names given as text."""
        own = {symbol.name: symbol for symbol in reversed(self.written.user_symbols)}
        canonical = (*self.written.variables.values(), *map(parameter_symbol, self.written.definitions))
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
        return require_parameter(name, self.written.definitions, "parameters")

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
    Equation.__init__(model, family)
    return model


def assuming(model: Model, condition: sp.Basic) -> Model:
    return model_of(replace(model.written, assume=(*model.written.assume, tree_of(condition))))

"""The public entry points whose results know how to display themselves."""

from __future__ import annotations

import os
import warnings
from collections.abc import Collection
from dataclasses import fields, replace
from typing import Any, TypeVar

import sympy as sp

from rsdp_verify.analysis import analyse, budget_of, in_coordinates
from rsdp_verify.criteria.findings import Findings
from rsdp_verify.criteria.paper.symbols import spare_exponent_name
from rsdp_verify.criteria.theorem import Theorem
from rsdp_verify.exact.budget import DEFAULT_SECONDS
from rsdp_verify.exact.quantity import DEFAULT_DIGITS
from rsdp_verify.exact.renaming import renamed
from rsdp_verify.exact.text.printing import condition_text
from rsdp_verify.model.model import Model
from rsdp_verify.regions import Extent, find_extent
from rsdp_verify.report import region_forms
from rsdp_verify.report.criterion_result import displayed_criteria
from rsdp_verify.report.json_form import findings_json
from rsdp_verify.report.text import findings_text
from rsdp_verify.report.wording import SHOWN_DIGITS
from rsdp_verify.schemes.euler import EULER
from rsdp_verify.schemes.registry import scheme_of
from rsdp_verify.schemes.scheme import Scheme

CERTIFICATE_SECONDS = 60.0

Result = TypeVar("Result")


class CheckResult(Findings):
    """The conclusions, criteria and constants of a model. Attributes are named as the JSON keys are."""

    def to_json(self) -> dict[str, Any]:
        return findings_json(self)

    def certificate(
        self, path: str | os.PathLike[str] | None = None, *, timeout: float = CERTIFICATE_SECONDS
    ) -> dict[str, Any]:
        """The proved conclusions with their evidence, for `recheck`; also written to `path`, if given."""
        from rsdp_verify.certificate import writer

        certificate = writer.certificate_of(self, timeout=budget_of(timeout).remaining)
        if path is not None:
            writer.write_certificate(path, certificate)
        for shortfall in writer.shortfalls(self, certificate):
            warnings.warn(shortfall, stacklevel=2)
        return certificate

    def latex(self, digits: int = SHOWN_DIGITS) -> str:
        """The derivation, for the body of a document that loads amsmath and amssymb."""
        from rsdp_verify.report.render.latex import findings_latex

        return findings_latex(self, digits)

    def _repr_markdown_(self) -> str:
        from rsdp_verify.report.render.notebook import findings_markdown

        return findings_markdown(self)

    def __repr__(self) -> str:
        return findings_text(self)


class Region(Extent):
    """Where a conclusion or a criterion is proved (`condition`), and where it is `refuted`."""

    def to_json(self) -> dict[str, Any]:
        return region_forms.region_json(self)

    def latex(self) -> str:
        return region_forms.region_latex(self)

    def _repr_latex_(self) -> str:
        return f"${self.latex()}$"

    def __str__(self) -> str:
        return region_forms.region_text(self)

    def __repr__(self) -> str:
        return condition_text(self.condition) + ("" if self.complete else "  (not complete)")


def check(
    model: Model,
    *,
    p: object = None,
    digits: int = DEFAULT_DIGITS,
    delta: object = None,
    timeout: float = DEFAULT_SECONDS,
    criteria: Collection[str] | None = None,
    cuts: object = None,
    test_function: object = None,
    scheme: str | Scheme = "euler",
    theta: object = None,
    radius: object = None,
    coordinates: str = "original",
) -> CheckResult:
    """Decides how a diffusion and a numerical scheme for it behave in the long run, and below which step.

    Args:
        model: The diffusion. If a parameter is free, the answers are formulas and conditions.
        p: The exponent of the distance W_p in Theorem 3.1 of Bao, Shao and Yuan: a number, a symbol to
            leave it free, or None to have it chosen.
        digits: The significant digits of each enclosure.
        delta: A step size to test. The scheme's conclusions then speak of this step.
        timeout: The seconds that the analysis may take. What it has not settled by then is undecided.
        criteria: The names of the criteria to try; all by default.
        cuts: For a countable chain, the values of β that separate its blocks; searched for by default.
        test_function: For a countable chain, ξ as an expression in the index; searched for by default.
        scheme: The scheme's name, such as "backward".
        theta: The implicit share of the scheme `theta`.
        radius: The radius of the scheme `projected`.
        coordinates: "log" asks about the scheme that steps the logarithm of each bounded variable.

    Returns:
        The `conclusions` about the diffusion and about the scheme, the `criteria`, and the constants.

    Examples:
        >>> result = rv.check(rv.load("ou"))
        >>> result.conclusions["diffusion"]["ergodic"].status
        'proved'
        >>> print(result.criteria["mean_contraction"].threshold)
        2
    """
    budget = budget_of(timeout)
    stepped, notes = in_coordinates(model, coordinates, timeout)
    found = analyse(
        stepped,
        p=p,
        digits=digits,
        delta=delta,
        timeout=budget.timeout,
        criteria=criteria,
        cuts=cuts,
        test_function=test_function,
        scheme=scheme_of(scheme, theta=theta, radius=radius),
    )
    found = replace(found, notes=(*notes, *found.notes))
    if found.has_free_symbols or model.chain.indices:
        found = _in_user_symbols(found, model, p)
    return CheckResult(**_fields(replace(found, criteria=displayed_criteria(found))))


def region(
    model: Model,
    criterion: str,
    *,
    p: object = None,
    timeout: float = DEFAULT_SECONDS,
    scheme: str | Scheme | None = None,
    theta: object = None,
    radius: object = None,
) -> Region:
    """Finds the values of the model's free parameters at which a conclusion holds, or a criterion applies.

    Args:
        model: A model with free parameters.
        criterion: A conclusion, such as "ergodic" or "extinct(x)", or a criterion's name.
        p: The exponent, as in `check`.
        timeout: The seconds that searches may take.
        scheme: The scheme to ask about, at small steps. Without one, a conclusion is about the diffusion.
        theta: The implicit share of the scheme `theta`.
        radius: The radius of the scheme `projected`.

    Returns:
        The `condition` under which it is proved, the one under which it is `refuted`, and whether the two
        are `complete`.

    Examples:
        >>> print(rv.region(rv.load("ou").free("gamma"), "averaging"))
        averaging applies exactly when 0 < gamma < 2
    """
    is_chosen = any(option is not None for option in (scheme, theta, radius))
    chosen = scheme_of(EULER if scheme is None else scheme, theta=theta, radius=radius) if is_chosen else None
    extent = find_extent(model, criterion, p=p, scheme=chosen, timeout=timeout)
    return Region(**_fields(_in_user_symbols(extent, model, p)))


def _fields(result: Any) -> dict[str, Any]:
    return {field.name: getattr(result, field.name) for field in fields(result)}


def _in_user_symbols(result: Result, model: Model, p: object) -> Result:
    """So that the user's own symbols, or plain names, substitute into the formulas."""
    own = p if isinstance(p, sp.Symbol) else sp.Symbol(spare_exponent_name(model))
    names = {symbol: model.to_user_symbols(symbol) for symbol in (*model.free_symbols, *model.chain.indices)}
    return renamed(result, names | {sp.Symbol(own.name, real=True): own}, keep=(Model, Theorem))

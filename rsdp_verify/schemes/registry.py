"""Finding a scheme by its name."""

from __future__ import annotations

from dataclasses import fields
from functools import cache
from importlib import import_module
from pkgutil import iter_modules

from rsdp_verify import schemes
from rsdp_verify.errors import InputError, suggest
from rsdp_verify.model.language.values import exact_number
from rsdp_verify.model.messages import quoted
from rsdp_verify.schemes.euler import Euler
from rsdp_verify.schemes.scheme import Scheme


@cache
def known_schemes() -> dict[str, type[Scheme]]:
    """By name, with Euler–Maruyama first."""
    modules = (import_module(f"{schemes.__name__}.{found.name}") for found in iter_modules(schemes.__path__))
    return {kind.name: kind for kind in (Euler, *(m.SCHEME for m in modules if hasattr(m, "SCHEME")))}


def register(kind: type[Scheme]) -> None:
    """Adds a scheme that is written outside the package."""
    if known_schemes().setdefault(kind.name, kind) is not kind:
        raise InputError("scheme", f"the name {quoted(kind.name)} is taken", "Give the new scheme another.")


def scheme_of(scheme: object = "euler", **options: object) -> Scheme:
    """From a name or a scheme, with options such as `theta`. An option that is None is not given."""
    known = known_schemes()
    if isinstance(scheme, Scheme):
        kind, values = type(scheme), scheme.options
    elif isinstance(scheme, str) and scheme in known:
        kind, values = known[scheme], {}
    else:
        remedy = f"{suggest(str(scheme), known)}The schemes are {', '.join(known)}."
        raise InputError("scheme", f"there is no scheme {quoted(scheme)}", remedy)
    for option, value in options.items():
        if value is None:
            continue
        if not _takes(kind, option):
            others = "".join(
                f", or choose the scheme {name}" for name in known if _takes(known[name], option)
            )
            raise InputError(option, f"the scheme {kind.name} has no such option", f"Leave it out{others}.")
        values[option] = exact_number(value, option)
    return kind(**values)


def _takes(kind: type[Scheme], option: str) -> bool:
    return any(field.name == option for field in fields(kind))

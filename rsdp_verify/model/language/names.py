"""Names of variables and parameters, and the spellings that mean one name."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection

from rsdp_verify.errors import InputError, suggest
from rsdp_verify.exact.text.typeset import GREEK
from rsdp_verify.model.messages import listed, printable, quoted

KEYWORDS = frozenset({"and", "or", "not"})
_SPELL_OUT = str.maketrans(GREEK)


def normal_name(name: str) -> str:
    """One spelling for names that look alike: µ and μ, 𝑥 and x, é composed or not, c₀ and c0."""
    return unicodedata.normalize("NFKC", name).strip()


def declared_name(name: object, place: str) -> str:
    """A name as a user declares it in text."""
    normal = normal_name(name) if isinstance(name, str) else ""
    if not normal.isidentifier() or not re.fullmatch(r"\w+", _without_accents(normal)) or normal in KEYWORDS:
        raise InputError(
            place,
            f"{quoted(name)} cannot be a name",
            "A name is a letter followed by letters, digits or '_', and is none of 'and', 'or', 'not'.",
        )
    return normal


def find_name(name: str, declared: Collection[str]) -> str | None:
    """The declared name that `name` means: itself, or its only other spelling (γ and gamma, c_0 and c0)."""
    if name in declared:
        return name
    for spelling in (normal_name, _plain_spelling):
        matches = [candidate for candidate in declared if spelling(candidate) == spelling(name)]
        if len(matches) == 1:
            return matches[0]
    return None


def require_parameter(name: str, parameters: Collection[str], place: str) -> str:
    found = find_name(name, parameters)
    if found is None:
        known = f"Its parameters are {listed(sorted(parameters))}." if parameters else "It has none."
        raise InputError(place, f"the model has no parameter {quoted(name)}", hint(name, parameters) + known)
    return found


def hint(word: str, choices: Collection[str]) -> str:
    transposed = [choice for choice in choices if len(choice) == len(word) and sorted(choice) == sorted(word)]
    return printable(suggest(word[:100], transposed) or suggest(word[:100], choices))


def _plain_spelling(name: str) -> str:
    return re.sub(r"_(?=\d+$)", "", normal_name(name).translate(_SPELL_OUT))


def _without_accents(name: str) -> str:
    return "".join(c for c in name if not unicodedata.category(c).startswith("M"))

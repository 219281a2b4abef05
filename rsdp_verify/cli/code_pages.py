"""Mathematics on a terminal or in a file whose code page lacks its characters: δ becomes `delta`."""

from __future__ import annotations

import codecs
import io
import re
import unicodedata

_HANDLER = "rsdp_verify.spelling"
_SIGNS = {
    "Σ": "sum", "Π": "prod", "ℓ": "ell", "∞": "inf", "√": "sqrt", "∫": "integral", "∇": "grad", "∂": "d",
    "≤": "<=", "≥": ">=", "≠": "!=", "≈": "~", "∈": "in", "∉": "not in", "≺": "<", "≻": ">", "⪯": "<=",
    "⪰": ">=", "≪": "<<", "≫": ">>", "→": "->", "↳": "->", "⇒": "=>", "∧": "^", "∨": "v", "±": "+/-",
    "−": "-", "–": "-", "—": "-", "·": "*", "×": "*", "½": "1/2", "‖": "||", "⟨": "<", "⟩": ">",
    "“": '"', "”": '"', "‘": "'", "’": "'", "′": "'", "″": "''", "…": "...", "⋯": "...",
}  # fmt: skip
_SCRIPTS = {"<super>": "^", "<sub>": "_"}


def spell_out_missing_characters(stream: object) -> None:
    if isinstance(stream, io.TextIOWrapper):
        codecs.register_error(_HANDLER, _spelling)
        stream.reconfigure(errors=_HANDLER)


def _spelling(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    text, k = error.object, error.start
    before, word = text[k - 1 : k], _spelt(text[k])
    if script := _script(text[k]):
        return (word if before and _script(before) == script else script + word), k + 1
    # Without spaces, Σμβ and δb would each read as one name.
    if len(word) > 1 and word.isalpha():
        is_followed = re.match(r"[A-Za-z0-9]", text[k + 1 : k + 2])
        word = " " * before.isalnum() + word + " " * bool(is_followed)
    return word, k + 1


def _script(character: str) -> str:
    return _SCRIPTS.get(unicodedata.decomposition(character).partition(" ")[0], "")


def _spelt(character: str) -> str:
    if character in _SIGNS:
        return _SIGNS[character]
    if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(character, "")):
        name = greek[2].lower().replace("lamda", "lambda")
        return name if greek[1] == "SMALL" else name.title()
    parts = unicodedata.normalize("NFKD", character)
    if parts != character or unicodedata.combining(character):
        return "".join(_spelt(part) for part in parts if not unicodedata.combining(part))
    return character.encode("ascii", "backslashreplace").decode()

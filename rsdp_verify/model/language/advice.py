"""What to tell a user whose text is not in the grammar. Advice that is followed must not change the model."""

from __future__ import annotations

import re
from collections.abc import Collection

from rsdp_verify.exact.text.typeset import GREEK
from rsdp_verify.model.language.names import find_name, hint
from rsdp_verify.model.language.syntax import Node
from rsdp_verify.model.messages import quoted

NO_JUMPS = "Jumps of the state are not supported: the noise is Brownian, and only the regime jumps. "
_BROWNIAN = re.compile(r"d[tWBX](_?t|_?\d+)?")
_JUMP_NOISE = re.compile(r"d[NJLZÑ](_?t|_?\d+)?")
# Each is a function of its own, however much it looks like one of ours.
_OTHER_FUNCTIONS = re.compile(
    r"(a|ar|arc)(sin|cos|tan|cot|sec|csc)h?2?|sinc|sqr|(exp|log)(\d+|it)", re.IGNORECASE
)


def same_word(word: str, choices: Collection[str]) -> str:
    """A suggestion for a slip of the keys. A name in its own right, such as x2 or zeta, gets none."""
    for choice in choices:
        if choice.lower() == word.lower():
            return f"Did you mean {quoted(choice)}? "
    if len(word) < 4 or word in GREEK.values() or _OTHER_FUNCTIONS.fullmatch(word):
        return ""
    return hint(word, [choice for choice in choices if _is_slip(word.lower(), choice.lower())])


def name_advice(name: str, declared: Collection[str], functions: Collection[str]) -> str:
    """A sentence on a name that is not declared, or nothing."""
    if _BROWNIAN.fullmatch(name):
        return "Leave out dt and dW: the drift is the factor of dt, and the diffusion that of dW. "
    if _JUMP_NOISE.fullmatch(name):
        return NO_JUMPS
    if name == "t":
        return "A model cannot depend on time. If x(t) stands for the state x, write x. "
    if name.endswith("_t") and (nearest := same_word(name[:-2], declared)):
        return nearest
    stem = name.rstrip("0123456789")
    if stem != name and stem in declared and not name.endswith(("0", "1")):
        return f"Did you mean {quoted(stem + '^' + name[len(stem) :])}? "
    for cut in range(1, min(len(name), 30)):
        if find_name(name[:cut], declared) and find_name(name[cut:], declared):
            return f"Did you mean {quoted(name[:cut] + '*' + name[cut:])}? "
        if name[:cut] in functions and find_name(name[cut:], declared):
            return f"Did you mean {quoted(f'{name[:cut]}({name[cut:]})')}? "
    return same_word(name, declared)


def index_advice(node: Node, functions: Collection[str]) -> tuple[str, str]:
    """The cause and the remedy for f[u], which is a call in Mathematica and a component elsewhere."""
    called, *arguments = node.children
    function = next((name for name in (called.name, called.name.lower()) if name in functions), "")
    if called.kind != "name" or not function:
        remedy = "Call a function and group terms with ( ), and give each component its own name, such as x1."
        return f"{quoted(node.text)} has an index in square brackets", remedy
    # With further arguments, Mathematica's Log, ArcTan and Piecewise mean something else than ours.
    is_ours = function.lower() in ("min", "max") or (len(arguments) == 1 and function != "Piecewise")
    call = f"{function}({', '.join(argument.text for argument in arguments)})"
    remedy = f"Write {call}." if is_ours and call.isprintable() and len(call) < 200 else "Use round brackets."
    return f"{quoted(node.text)} calls a function with square brackets", remedy


def _is_slip(word: str, meant: str) -> bool:
    """Whether letters are out of order, or one after the first is added or dropped. Digits must agree."""
    if re.findall(r"\d", word) != re.findall(r"\d", meant):
        return False
    short, long = sorted((word, meant), key=len)
    return sorted(word) == sorted(meant) or any(
        long[:k] + long[k + 1 :] == short for k in range(1, len(long))
    )

"""Messages between two of the toolkit's own processes, with sympy expressions kept as they are."""

from __future__ import annotations

import io
import pickle
from typing import IO, Any

import sympy as sp
from sympy.core.relational import Relational

from rsdp_verify.exact.algebraic import isolated_root

_LENGTH_BYTES = 8
_SELF_EVALUATING = (sp.Add, sp.Mul, sp.Pow, sp.Max, sp.Min, sp.Function, Relational, sp.And, sp.Or)


def _unevaluated(head: type, arguments: tuple[sp.Basic, ...]) -> sp.Basic:
    return head(*arguments, evaluate=False)


def _root(coefficients: list[sp.Expr], variable: sp.Symbol, index: int) -> sp.Expr:
    return isolated_root(sp.PurePoly(coefficients, variable), index)


class _Pickler(pickle.Pickler):
    """A plain pickle calls the constructors again, which would multiply out powers and compare in floats."""

    def reducer_override(self, part: Any) -> Any:
        if isinstance(part, sp.CRootOf):
            return _root, (part.poly.all_coeffs(), part.poly.gen, part.index)
        if isinstance(part, _SELF_EVALUATING):
            return _unevaluated, (type(part), part.args)
        return NotImplemented


def encode(message: object) -> bytes:
    buffer = io.BytesIO()
    _Pickler(buffer, pickle.HIGHEST_PROTOCOL).dump(message)
    return buffer.getvalue()


def decode(payload: bytes) -> Any:
    return pickle.loads(payload)


def write_frame(pipe: IO[bytes], payload: bytes) -> None:
    pipe.write(len(payload).to_bytes(_LENGTH_BYTES) + payload)
    pipe.flush()


def read_frame(pipe: IO[bytes]) -> bytes | None:
    """None if the other end closed before a whole frame came."""
    header = pipe.read(_LENGTH_BYTES)
    if len(header) < _LENGTH_BYTES:
        return None
    payload = pipe.read(length := int.from_bytes(header))
    return payload if len(payload) == length else None

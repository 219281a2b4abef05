"""A certificate for the bounds on a mean under the diffusion's invariant measures."""

from __future__ import annotations

import json
from fractions import Fraction

import sympy as sp

from rsdp_verify.bounds.generator import Generator
from rsdp_verify.bounds.poisson.inequality import Capped, Witness
from rsdp_verify.bounds.poisson.means import MeanBounds, mean_bounds
from rsdp_verify.certificate.checker.document import FORMATS, Fields
from rsdp_verify.certificate.checker.model import FiniteModel
from rsdp_verify.certificate.checker.reals import ONE
from rsdp_verify.certificate.checker.rules.system import System
from rsdp_verify.certificate.evidence.dossier import Dossier, as_json
from rsdp_verify.certificate.evidence.model_text import ModelText
from rsdp_verify.certificate.search.sampling import short
from rsdp_verify.errors import InputError
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.enclose.expressions import standard
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.model.model import Model

SLACK = 0.002  # of the mean's size. The search aims at this width, and the proof gives away as much again.
SIZE = Fraction(10) ** 30  # any finite number serves


def mean_certificate(model: Model, f: sp.Expr, value: Quantity | None, timeout: float) -> Fields:
    """It has wider bounds than `value`, with a shorter proof. Without one, `value` is listed as trusted."""
    if model.is_countable or model.free_symbols or value is None or not value.is_bounded:
        cause = "it needs a finite mean, for a model with finitely many regimes and no free parameter"
        raise InputError("certificate", cause, "Do without a certificate for this mean.")
    text, budget = ModelText(model), Budget.of(timeout)
    head: Fields = {"format": FORMATS[-1], "model": text.fields(), "scheme": {"name": "euler"}}
    dossier = Dossier(
        System(FiniteModel(head["model"], "model", head["format"]), head["scheme"]), ONE, budget
    )
    room = SLACK * max(abs(float(value.lower)), abs(float(value.upper))) or SLACK

    def bounds(found: Quantity | MeanBounds, spare: float) -> Fields:
        lower, upper = float(found.lower) - spare, float(found.upper) + spare
        return {
            "f": text(f),
            "lower": short(lower, spare / 2, upwards=False),
            "upper": short(upper, spare / 2),
        }

    def is_proved() -> bool:
        each = (standard(f),) * len(model.regimes)
        found = mean_bounds(Generator.of(model), each, budget.share(0.4), relative=SLACK, absolute=room)
        keys = [key for key in ("below", "above", "dominating") if getattr(found, key)]
        if not found.is_finite or any(isinstance(getattr(found, key), Capped) for key in keys):
            return False
        given: Fields = (
            bounds(found, room) | {"size": SIZE} | {key: _pieces(getattr(found, key), text) for key in keys}
        )
        sides: list[Fields] = (
            [{}] if "dominating" in keys else [{"f_is_bounded_below": side} for side in (True, False)]
        )
        return any(dossier.offer("mean", **given, **side) for side in sides)

    if not (dossier.make_regular() and is_proved()):
        dossier.items.append(
            as_json({"rule": "mean", **bounds(value, room * 1e-6), "trusted": True, "proof": ""})
        )
    certificate: Fields = json.loads(
        json.dumps(head | {"criteria": {}, "evidence": dossier.items, "unclaimed": []})
    )
    return certificate


def _pieces(h: Witness, text: ModelText) -> Fields:
    assert not isinstance(h, Capped)
    pieces = []
    for piece in h:
        local = {x: (x - c) / r for x, c, r in zip(piece.box.state, piece.centre, piece.radius, strict=True)}
        pieces.append([text(own.xreplace(local)) for own in piece.h])
    return {"cuts": [Fraction(str(piece.ends()[0][1])) for piece in h[:-1]], "pieces": pieces}

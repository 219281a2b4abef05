"""Holds today's code against the record of commit 63868da, whose model files are in `models/`."""

import json
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import rsdp_verify as rv
from tests.released import behaviour

RECORD = json.loads((Path(__file__).parent / "format_1.json").read_text(encoding="utf-8"))


def test_every_call_still_binds():
    today = behaviour.public_names()
    assert set(RECORD["names"]) <= set(today)
    for name, released in RECORD["names"].items():
        if released is None:
            continue
        positional = [p for p in released if p[1] != "KEYWORD_ONLY"]
        assert [p[:2] for p in today[name][: len(positional)]] == [p[:2] for p in positional], name
        defaults = {p[0]: p[2] for p in today[name]}
        for argument, _, default in released:
            assert argument in defaults and default in (None, defaults.pop(argument)), (name, argument)
        assert None not in defaults.values(), f"{name} has a new argument without a default"


@pytest.mark.parametrize("command", RECORD["flags"])
def test_flags(command):
    assert set(RECORD["flags"][command]) <= set(behaviour.flags(command))


@pytest.mark.parametrize("run", RECORD["json_keys"])
def test_json_keys(run):
    assert set(RECORD["json_keys"][run]) - set(behaviour.json_keys(run)) == set()


@pytest.mark.parametrize("name", RECORD["verdicts"])
def test_verdicts_and_thresholds(name):
    today = behaviour.verdicts(name)
    for criterion, released in RECORD["verdicts"][name].items():
        assert today[criterion]["status"] == released["status"], criterion
        step, was = today[criterion]["threshold"], released["threshold"]
        assert (step is None) == (was is None), criterion
        if was is not None:
            # A search may stop elsewhere within its tolerance, but never beyond the released enclosure.
            assert Fraction(step["lower"]) >= Fraction(was["lower"]) * (1 - Fraction(1, 10**5)), criterion
            assert float(step["lower"]) <= float(was["upper"]), criterion


@pytest.mark.parametrize("name", RECORD["paths"])
def test_a_seed_gives_the_same_paths(name):
    today, released = behaviour.paths(name), RECORD["paths"][name]
    assert today["regimes"] == released["regimes"]
    assert set(released["saved"]) <= set(today["saved"])
    # The last bits of sin and exp belong to the C library.
    np.testing.assert_allclose(today["states"], released["states"], rtol=1e-12)
    assert today["coupled_rate"] == pytest.approx(released["coupled_rate"], rel=1e-9)


def test_claims_come_out_as_their_files_expect():
    assert rv.audit(behaviour.MODELS / "claims").as_expected

import json
from functools import cache

import pytest

import rsdp_verify as rv
from rsdp_verify.certificate.writer import certificate_of


@cache
def _written(name, delta):
    found = rv.check(rv.load(name), delta=delta, timeout=600)
    return found, json.dumps(certificate_of(found, timeout=600))


@pytest.fixture(scope="session")
def shipped():
    """The findings for a shipped model, and a copy of its certificate that a test may alter."""

    def get(name, delta=None):
        found, text = _written(name, delta)
        return found, json.loads(text)

    return get

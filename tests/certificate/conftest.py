import json
from functools import cache

import pytest

import rsdp_verify as rv
from rsdp_verify.certificate.checker.criteria import RULES
from rsdp_verify.certificate.writer import certificate_of


@cache
def _written(name, delta):
    found = rv.check(rv.load(name), delta=delta, criteria=list(RULES), timeout=600)
    return found, json.dumps(certificate_of(found, timeout=600))


@pytest.fixture(scope="session")
def shipped():
    """A shipped model under the criteria with tests of their own, and a certificate that a test may alter."""

    def get(name, delta=None):
        found, text = _written(name, delta)
        return found, json.loads(text)

    return get

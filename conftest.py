"""Seeded Hypothesis profiles (`quick`, or `long` through HYPOTHESIS_PROFILE), and what all tests share."""

import gc
import os

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

from rsdp_verify.exact.workers.isolation import sharing_processes

SEEDED = {"derandomize": True, "deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("quick", max_examples=20, **SEEDED)
settings.register_profile("long", max_examples=300, **SEEDED)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))
# Hypothesis draws the literals of whichever local modules are loaded, so the seeded examples would change
# with each edit and with the order of the tests. It has no setting for this.
providers.is_local_module_file = lambda _: False
# As in the command: sympy makes many objects and little garbage.
gc.set_threshold(50_000)


@pytest.fixture(scope="session", autouse=True)
def kernel_cache(tmp_path_factory):
    """The tests start from an empty cache and leave the user's alone. Parallel processes share it."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "kernels"
    folder.mkdir(mode=0o700, exist_ok=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("RSDP_VERIFY_CACHE", str(folder))
        yield folder


@pytest.fixture(scope="session", autouse=True)
def shared_workers():
    """A worker process costs an import of sympy, so the tests pass theirs on."""
    with sharing_processes():
        yield


@pytest.fixture
def no_grace(monkeypatch):
    """Work stops at its deadline. Otherwise a quick machine could finish it in the time for handing in."""
    monkeypatch.setattr("rsdp_verify.exact.budget.GRACE_SECONDS", 0)

import pytest
import sympy as sp

from rsdp_verify.bounds.nonlinear.field import Task
from rsdp_verify.bounds.nonlinear.schedule import run_stages
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.workers.isolation import Worker
from rsdp_verify.model.domain import Box


@pytest.fixture(scope="session")
def worker():
    with Worker() as shared:
        yield shared


@pytest.fixture(scope="session")
def derive(worker):
    """The bounds of a pair. The default time is ample, so that a loaded machine changes no result."""

    def bounds(pair, seconds=300, assumptions=sp.true):
        task = Task(pair.regime, Box.whole_space(pair.state), None, 30, assumptions)
        return run_stages(worker, [task], Budget.of(seconds))[0]

    return bounds

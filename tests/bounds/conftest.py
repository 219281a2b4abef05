import pytest

from rsdp_verify.exact.workers.isolation import sharing_processes


@pytest.fixture(scope="module")
def shared_processes():
    """One worker process serves a whole file of tests."""
    with sharing_processes():
        yield

import pytest

from rsdp_verify.exact.workers.isolation import Worker


@pytest.fixture(scope="module", autouse=True)
def searches_in_this_process():
    """Starting a worker costs more than most searches here. The example in the manual uses a real one."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Worker, "run", lambda self, search, *arguments, budget: search(*arguments))
        yield

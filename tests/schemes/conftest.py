from tests.stability.conftest import searches_in_this_process  # noqa: F401

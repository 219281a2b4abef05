"""Claims as pytest tests."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from rsdp_verify.analysis import budget_of
from rsdp_verify.claims.auditing import Claims, Source, decide_task
from rsdp_verify.claims.facts import Memory
from rsdp_verify.claims.reading import Task, read_tasks
from rsdp_verify.exact.budget import DEFAULT_SECONDS
from rsdp_verify.exact.workers.isolation import Worker, sharing_processes

__all__ = ["claim_tests"]


def claim_tests(
    *sources: Source | Sequence[Source], claims: Claims = None, timeout: float = DEFAULT_SECONDS
) -> Callable[[Task], None]:
    """Makes a pytest test with one case for each claim.

    Claims are read when pytest collects, and decided when it runs them.

    Args:
        *sources: Models, model files, or folders of model files.
        claims: What to decide about each source, as in `audit`.
        timeout: The seconds that one claim may take.

    Returns:
        The test function. Give it a name that starts with `test_`.

    Examples:
        >>> test_paper = rv.testing.claim_tests(rv.load("ou"), claims="holds(ergodic)")
    """
    import pytest

    budget_of(timeout)
    memory: Memory = {}
    tasks = read_tasks(sources, claims)
    labels = [f"{task.claim.source}: {task.claim}".removeprefix(": ") for task in tasks]

    def test_claim(claim: Task) -> None:
        with sharing_processes(), Worker() as worker:
            result = decide_task(claim, timeout, memory, worker)
        if not result.as_expected:
            pytest.fail(f"{claim.place}\n{result}", pytrace=False)

    return pytest.mark.parametrize("claim", tasks, ids=labels)(test_claim)

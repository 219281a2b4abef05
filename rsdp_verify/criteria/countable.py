"""Old names, for regions.py and report/figures/region.py."""

from typing import Any

from rsdp_verify.criteria import finite, free

examination = finite


def verdict_and_necessary(model: Any, name: str, digits: int, budget: Any) -> Any:
    return free.verdict_and_necessary(model, name, None, digits, budget)

"""An old name, for regions.py."""

from typing import Any

from rsdp_verify.criteria import examination


def verdict_and_necessary(model: Any, name: str, p: Any, digits: int, budget: Any) -> Any:
    return examination.verdict_and_necessary(model, name, p, None, digits, budget)

"""The three ways in which a step can end: confirmed, rejected, or listed as trusted."""

from __future__ import annotations

from typing import Self


class Rejected(Exception):
    """The evidence does not prove a step. The step may be true all the same."""


def require(confirmed: bool, step: str) -> None:
    if not confirmed:
        raise Rejected(f"it is not confirmed that {step}")


class Ledger:
    """The trusted steps that one conclusion rests on. As a context, it puts its name on a rejection."""

    def __init__(self, name: str, *rests_on: Ledger) -> None:
        self.name, self.remark = name, ""
        self.trusted: list[str] = [step for ledger in rests_on for step in ledger.trusted]

    def settle(self, answer: bool | None, step: str) -> None:
        """None means that the checker has no method for this model. No certificate can ask for that."""
        if answer is not None:
            require(answer, step)
        elif step not in self.trusted:
            self.trusted.append(step)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        if isinstance(error, Rejected):
            raise Rejected(f"{self.name}: {error}") from None

"""The two ways in which a question about a sequence has no answer."""

from rsdp_verify.exact.evaluation import OutOfReach

Undecided = OutOfReach
"""The question is beyond these methods. The message says why."""


class Undefined(Exception):
    """An expression has no real value at `position`."""

    def __init__(self, position: int) -> None:
        super().__init__(position)
        self.position = position

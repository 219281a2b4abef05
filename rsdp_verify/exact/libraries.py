"""The libraries that are slow to load. Each is imported at its first use, since most models need none.

Import them from here, and use them inside functions only.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

__all__ = ["Floats", "Integers", "Mask", "clarabel", "np", "scipy", "z3"]


class _Deferred:
    def __init__(self, module: str) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):  # a tool that inspects a module's globals must not load the library
            raise AttributeError(name)
        setattr(self, name, value := getattr(import_module(self._module), name))
        return value


if TYPE_CHECKING:
    import clarabel
    import numpy as np
    import scipy
    import z3
    from numpy.typing import NDArray

    Floats = NDArray[np.float64]
    Integers = NDArray[np.intp]
    Mask = NDArray[np.bool_]
else:
    clarabel, np, scipy, z3 = map(_Deferred, ("clarabel", "numpy", "scipy", "z3"))
    Floats = Integers = Mask = Any

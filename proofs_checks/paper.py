"""Everything that is checked, in the preprint's order."""

from importlib import import_module
from pathlib import Path

from proofs_checks.steps import NoCheck, Step

FOLDER = Path(__file__).parent
SECONDS_A_CLAIM = 120  # each needs a few, and a busy machine must not change a verdict
NUMBERED = (
    "Remark 2.1", "Lemma 2.1", "Remark 2.2", "Theorem 2.2", "Example 2.3", "Remark 2.3",
    "Theorem 3.1", "Remark 3.1", "Theorem 3.2", "Theorem 3.3", "Example 3.4", "Theorem 3.5",
    "Theorem 4.1", "Example 4.2", "Remark 4.1", "Remark 4.2",
    "Definition 5.1", "Theorem 5.1", "Remark 5.1",
)  # fmt: skip
_MODULES = (
    "lemma_2_1", "theorem_2_2", "one_step", "bookkeeping", "thresholds", "rates", "section_4", "section_5"
)  # fmt: skip
_ITEMS = [item for name in _MODULES for item in vars(import_module(f"proofs_checks.{name}")).values()]
STEPS = [item for item in _ITEMS if isinstance(item, Step)]
UNCHECKED = [item for item in _ITEMS if isinstance(item, NoCheck)]

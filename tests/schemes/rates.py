from rsdp_verify.exact.budget import Budget
from rsdp_verify.schemes.factors.base import Setting
from rsdp_verify.schemes.factors.explicit import ExplicitFactors


def euler_pair(entry):
    """The search for Euler's one-step factor in the regime of a catalogue's entry."""
    return ExplicitFactors(Setting([entry.regime], entry.state, [], None, Budget.of(1))).pair(0, 0)

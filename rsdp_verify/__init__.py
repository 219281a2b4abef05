"""Proved long-time behaviour and step sizes for regime-switching diffusions."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rsdp_verify import plots, strategies, testing
    from rsdp_verify.api import CheckResult, Region, check, region
    from rsdp_verify.certificate.checker.result import Recheck
    from rsdp_verify.certificate.checker.verify import recheck
    from rsdp_verify.claims.auditing import audit
    from rsdp_verify.claims.claim import Claim
    from rsdp_verify.claims.results import AuditResult, ClaimResult
    from rsdp_verify.errors import InputError
    from rsdp_verify.exact.quantity import Quantity
    from rsdp_verify.exact.verdict import Status, Verdict
    from rsdp_verify.means.mean import mean
    from rsdp_verify.means.moments import StationaryMoments, stationary_moments
    from rsdp_verify.means.result import Mean
    from rsdp_verify.model.countable import CountableChain, Jump
    from rsdp_verify.model.io.reader import load
    from rsdp_verify.model.model import Model
    from rsdp_verify.report.writing import write_report
    from rsdp_verify.simulation.convergence.study import Convergence
    from rsdp_verify.simulation.coupling import Coupling, couple
    from rsdp_verify.simulation.ensemble import Simulation, simulate
    from rsdp_verify.simulation.separation import Separation, separation_step
    from rsdp_verify.studies import convergence

__version__ = "0.1.0"
__all__ = [
    "AuditResult",
    "CheckResult",
    "Claim",
    "ClaimResult",
    "Convergence",
    "CountableChain",
    "Coupling",
    "InputError",
    "Jump",
    "Mean",
    "Model",
    "Quantity",
    "Recheck",
    "Region",
    "Separation",
    "Simulation",
    "StationaryMoments",
    "Status",
    "Verdict",
    "audit",
    "check",
    "convergence",
    "couple",
    "load",
    "mean",
    "plots",
    "recheck",
    "region",
    "separation_step",
    "simulate",
    "stationary_moments",
    "strategies",
    "testing",
    "write_report",
]

# Names load on first use: start-up stays quick, and the certificate checker runs without the provers.
_HOMES = {
    "api": ("CheckResult", "Region", "check", "region"),
    "certificate.checker.result": ("Recheck",),
    "certificate.checker.verify": ("recheck",),
    "claims.auditing": ("audit",),
    "claims.claim": ("Claim",),
    "claims.results": ("AuditResult", "ClaimResult"),
    "errors": ("InputError",),
    "exact.quantity": ("Quantity",),
    "exact.verdict": ("Status", "Verdict"),
    "means.mean": ("mean",),
    "means.moments": ("StationaryMoments", "stationary_moments"),
    "means.result": ("Mean",),
    "model.countable": ("CountableChain", "Jump"),
    "model.model": ("Model",),
    "model.io.reader": ("load",),
    "report.writing": ("write_report",),
    "simulation.coupling": ("Coupling", "couple"),
    "simulation.ensemble": ("Simulation", "simulate"),
    "simulation.separation": ("Separation", "separation_step"),
    "simulation.convergence.study": ("Convergence",),
    "studies": ("convergence",),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{home}"), name)
    if name in __all__:
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)

"""The criteria for a chain on the regimes i = 1, 2, 3, …. Every statement is proved for all i."""

from rsdp_verify.criteria.countable.examination import examine, verdict_and_necessary

__all__ = ["examine", "verdict_and_necessary"]

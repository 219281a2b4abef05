"""What the criteria draw on, each part computed when first needed."""

from rsdp_verify.criteria.constants.common import AnyConstants
from rsdp_verify.criteria.constants.countable import CountableConstants
from rsdp_verify.criteria.constants.finite import Constants
from rsdp_verify.criteria.request import Request
from rsdp_verify.exact.budget import Budget

__all__ = ["AnyConstants", "Constants", "CountableConstants", "constants_for"]


def constants_for(request: Request, budget: Budget) -> AnyConstants:
    return (CountableConstants if request.model.is_countable else Constants)(request, budget)

"""What the criteria draw on, each part computed when first needed."""

from rsdp_verify.criteria.constants.common import AnyConstants
from rsdp_verify.criteria.constants.countable import CountableConstants
from rsdp_verify.criteria.constants.finite import Constants

__all__ = ["AnyConstants", "Constants", "CountableConstants"]

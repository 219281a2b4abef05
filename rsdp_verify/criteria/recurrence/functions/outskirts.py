"""The former place of `bounds/outskirts.py`."""

from rsdp_verify.bounds.outskirts import Outskirts as Outskirts
from rsdp_verify.bounds.outskirts import short_above as short_above
from rsdp_verify.bounds.outskirts import upper_bound as upper_bound

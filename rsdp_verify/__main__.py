"""`python -m rsdp_verify` is the `rsdp-verify` command."""

from rsdp_verify.cli import main

main()

"""Claims, regions and certificates that once said more than was proved."""

import pytest

import rsdp_verify as rv
from rsdp_verify.cli import main


def scalar(drift, diffusion=1, **options):
    return rv.Model(["x"], [[0]], [drift], [diffusion], **options)


def status(model, says, over=None):
    return rv.audit(model, claims=rv.Claim(says, for_=over), timeout=120).claims[0].status


def test_constants_alone_are_no_verified_result(tmp_path, capsys):
    rv.check(scalar("x")).certificate(tmp_path / "proof.json")
    for flags, code in (([], 0), (["--strict"], 1)):
        with pytest.raises(SystemExit) as stop:
            main(["recheck", str(tmp_path / "proof.json"), *flags])
        assert stop.value.code == code
        assert capsys.readouterr().out.startswith("This certificate claims nothing")


def test_rules_for_the_whole_space_certify_no_domain():
    with pytest.raises(rv.InputError, match="domain"):
        rv.check(scalar("1 - x", "x", domain="x > 0"), criteria=["averaging"]).certificate()

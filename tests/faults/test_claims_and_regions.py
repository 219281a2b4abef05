"""Claims, regions and certificates that once said more than was proved."""

from dataclasses import replace

import pytest

import rsdp_verify as rv
from rsdp_verify.cli import main


def scalar(drift, diffusion=1, **options):
    return rv.Model(["x"], [[0]], [drift], [diffusion], **options)


def countable(folder, parameter, rate, regime):
    jumps = f'[{{ to = "i + 1", rate = 1 }}, {{ to = "i - 1", rate = {rate}, when = "i >= 2" }}]'
    lines = ['state = "x"', f"parameters = {{ {parameter} }}", f"regime = [{{ {regime}, diffusion = 1 }}]"]
    (folder / "model.toml").write_text("\n".join([*lines, f"countable = {{ jumps = {jumps} }}"]))
    return rv.load(folder / "model.toml")


def statuses(model, *claims):
    result = rv.audit(model, claims=[rv.Claim(says, for_=over) for says, over in claims], timeout=120)
    return [claim.status for claim in result.claims]


def test_constants_alone_are_no_verified_result(tmp_path, capsys):
    rv.check(scalar("x"), criteria=["averaging", "mean_contraction"]).certificate(tmp_path / "proof.json")
    for flags, code in (([], 0), (["--strict"], 1)):
        with pytest.raises(SystemExit) as stop:
            main(["recheck", str(tmp_path / "proof.json"), *flags])
        assert stop.value.code == code
        assert capsys.readouterr().out.startswith("This certificate claims nothing")


def test_a_rounded_constant_gives_no_verified_certificate():
    # ⌊log₁₀(10⁹ − 1)⌋ = 8, so the drift is x/2.
    found = rv.check(scalar("(8.5 - floor(log10(10^9 - 1)))*x"), criteria=["averaging"])
    assert not rv.recheck(found.certificate()).fully_verified


def test_a_bound_proves_its_inequality_and_no_equation():
    # L = max over unit (u, v) of √(4u² + v²) + s|v|, which at s = 1 is 4/√3.
    model = rv.Model(["x", "y"], [[0]], [["-2x", "-y"]], [[[0], ["s*y"]]], parameters={"s": 1})
    over = "0 <= s <= 1"
    assert statuses(model, ("L == 2 + s", over), ("L <= 2 + s", over), ("L == 4/sqrt(3)", None)) == [
        "refuted",
        "proved",
        "proved",
    ]


def test_nothing_is_proved_where_a_modulus_vanishes():
    model = scalar("-x", "Mod(1, a)", parameters={"a": 1})
    claims = [("holds(averaging)", over) for over in ("-1 < a < 2", "0 < a < 2")]
    assert statuses(model, *claims, ("Mod(1, a) < 5", "-1 < a < 2")) == ["undecided", "proved", "undecided"]


def test_a_range_of_negative_rates_is_bad_input(tmp_path):
    model = countable(tmp_path, "d = 2", rate='"d"', regime='drift = "(1/2 - 1/i)*x"')
    with pytest.raises(rv.InputError, match="no admissible parameter value"):
        statuses(model, ("beta[1] == -1", "-5 < d < -1"))


def test_zero_to_a_positive_power_is_defined():
    model = scalar("-(1 + a^n)*x", parameters={"a": 1, "n": 2}, assume=["a >= 0", "n >= 1"])
    assert rv.region(model.free("a", "n"), "averaging", timeout=120).status_at({"a": 0, "n": 2}) == "proved"
    assert statuses(model, ("not holds(averaging)", "a >= 0 and a <= 0 and n >= 1")) == ["refuted"]


def test_a_loose_stated_beta_refutes_nothing_on_a_finite_chain():
    # With the sharp β = (1/2, −2a) and μ = (2/3, 1/3), the mean is negative exactly for a > 1/2.
    chain, drift = [["auto", 1], [2, "auto"]], ["x/4", "-a*x"]
    model = rv.Model(["x"], chain, drift, [1, 1], parameters={"a": 2}, beta=[None, -1])
    assert str(rv.region(model.free("a"), "averaging", timeout=120)).endswith("exactly when a > 1/2")
    assert statuses(model, ("iff(holds(averaging), a > 1/2)", "a > 0")) == ["proved"]
    certificate = rv.check(model, criteria=["averaging"]).certificate()
    assert "averaging" in certificate["criteria"] and rv.recheck(certificate).fully_verified


def test_a_loose_stated_beta_refutes_nothing_on_a_countable_chain(tmp_path):
    model = countable(tmp_path, 'k = "1/10"', rate=4, regime='drift = "(k - 1/i)*x", beta = "2*k"')
    region = rv.region(model.free("k"), "mean_square", timeout=120)
    assert region.status_at({"k": "1/10"}) == "proved"
    # Far out Q has the spectral gap (√4 − √1)² = 1 and β tends to 2k, so no ξ serves beyond k = 1/2.
    assert region.status_at({"k": "0.501"}) != "proved"


def test_claims_round_and_cancel_exactly():
    model = scalar("-a*x", parameters={"a": 1})
    true = ["floor(log10(10^9*L - 1)) == 8", "Mod(2*Mod(5*L, 3), 3) == 1", "ceiling(tanh(50*L)) > tanh(50)"]
    claims = [(says, None) for says in true] + [("floor(log10(10^9*a - 1)) == 9", "1 <= a <= 2")]
    assert statuses(model, *claims) == ["proved"] * 3 + ["refuted"]
    for says in ("exp(log(mean_beta)) < 0", "sqrt(mean_beta)^2 < 0", "0*log(mean_beta) == 0"):
        with pytest.raises(rv.InputError, match="defined only where"):
            statuses(model, (says, None))


def test_a_fault_of_the_toolkit_leads_every_output(monkeypatch, capsys):
    found = replace(rv.check(scalar("-x"), criteria=["averaging"]), faults=("two enclosures of β disagree",))
    for text in (str(found), found.latex(), found._repr_markdown_()):
        assert -1 < text.find("FAULT IN THE TOOLKIT: two enclosures") < text.find("The diffusion")
    monkeypatch.setattr("rsdp_verify.cli.check.check", lambda *_, **__: found)
    with pytest.raises(SystemExit) as stop:
        main(["check", "ou"])
    assert stop.value.code == 3 and capsys.readouterr().out.startswith("FAULT")


def test_the_notes_of_a_model_are_shown():
    found = rv.check(rv.Model(["x"], [[-(0.1 + 0.2), 0.3], [1, -1]], ["-x", "-x"], [1, 1]), criteria=[])
    (note,) = found.model.notes
    assert note in " ".join(str(found).split()) and note in found.to_json()["notes"]

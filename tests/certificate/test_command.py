import ast
import json
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

import rsdp_verify as rv
from rsdp_verify.certificate.checker.verify import recheck
from rsdp_verify.cli import main

FROZEN = Path(__file__).parent / "format_1"
CHECKER = Path(rv.__file__).parent / "certificate" / "checker"


def status_of(*arguments):
    with pytest.raises(SystemExit) as stop:
        main(["recheck", *map(str, arguments)])
    return stop.value.code


def test_exit_statuses(tmp_path, capsys):
    assert status_of(FROZEN / "ou.json", "--strict") == 0
    assert "regime 2: drift [-x / 2], diffusion [[1 / 2]]" in capsys.readouterr().out

    assert status_of(FROZEN / "interest_rates.json", "--json") == 0
    answer = json.loads(capsys.readouterr().out)
    assert (answer["valid"], answer["fully_verified"]) == (True, False)
    assert status_of(FROZEN / "interest_rates.json", "--strict") == 1
    capsys.readouterr()

    altered = tmp_path / "altered.json"
    altered.write_text((FROZEN / "ou.json").read_text().replace('"threshold": "2"', '"threshold": "2.1"'))
    assert status_of(altered, "--json") == 1
    assert json.loads(capsys.readouterr().out)["failure"].startswith("mean_contraction")

    altered.write_text("{")
    assert status_of(altered, "--json") == 2
    output = capsys.readouterr()
    assert (output.out, output.err.count("\n")) == ("", 1)


def test_the_command_loads_no_prover():
    script = "import sys, atexit; atexit.register(lambda: print(*sys.modules, file=sys.stderr))\n"
    script += "import rsdp_verify.__main__"
    command = [sys.executable, "-c", script, "recheck", str(FROZEN / "gene_expression.json")]
    done = subprocess.run(
        command, capture_output=True, text=True, timeout=60, check=True, cwd=CHECKER.parents[2]
    )
    loaded = done.stderr.split()
    assert done.stdout.startswith("Fully verified")
    assert not {"sympy", "flint", "z3", "numpy", "scipy"} & set(loaded)
    own = {
        n
        for n in loaded
        if n.startswith("rsdp_verify.") and not n.startswith("rsdp_verify.certificate.checker")
    }
    assert own <= {
        f"rsdp_verify.{n}"
        for n in ("__main__", "cli", "cli.recheck", "cli.code_pages", "errors", "certificate")
    }


def test_the_checker_imports_only_the_standard_library_and_mpmath():
    nodes = [node for path in CHECKER.rglob("*.py") for node in ast.walk(ast.parse(path.read_text("utf-8")))]
    names = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    names |= {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
    outside = {name for name in names if not name.startswith("rsdp_verify.certificate.checker")}
    assert outside - {"collections.abc", *sys.stdlib_module_names} == {"mpmath", "rsdp_verify.errors"}


def test_a_result_has_no_truth_value():
    with pytest.raises(TypeError, match="fully_verified"):
        bool(recheck(FROZEN / "interest_rates.json"))


@pytest.mark.parametrize("name", ["ou", "interest_rates", "resets"])
def test_latex_is_plain_ascii_with_the_thresholds(name):
    result = recheck(FROZEN / f"{name}.json")
    assert result.latex().isascii()
    assert all(c.threshold in result.latex() for c in result.conclusions if c.threshold)


def test_jupyter_shows_every_line_as_text():
    certificate = json.loads((FROZEN / "resets.json").read_text("utf-8"))
    certificate["model"]["regimes"][0]["when"] = "(1 < 2) & (3 > 2)"
    result = recheck(certificate)
    page = ElementTree.fromstring(f"<div>{result._repr_html_()}</div>")
    shown = [text for text in page.itertext() if text.strip()]
    assert shown == [line.strip() for line in str(result).splitlines() if line]
    assert any("(1 < 2) & (3 > 2)" in text for text in shown)

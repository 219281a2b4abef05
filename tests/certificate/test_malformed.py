"""A malformed certificate is bad input, with a place, and never a traceback or a verdict."""

import json
from functools import reduce
from operator import getitem
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rsdp_verify import InputError
from rsdp_verify.certificate.checker.verify import recheck


def frozen(name):
    return json.loads((Path(__file__).parent / "format_1" / f"{name}.json").read_text())


def places(value, path=()):
    yield path
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield from places(value[key], (*path, key))


def put(certificate, path, value):
    reduce(getitem, path[:-1], certificate)[path[-1]] = value


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "not JSON"),
        (b'{"format": 1, "mod', "line 1"),
        (b"\xff\xfe\xfd", "not JSON"),
        (b"[" * 200_000, "nested too deeply"),
        (b'{"format": ' + b"9" * 5000 + b"}", "too long"),
        (b"[1]", "not a certificate"),
        (b'{"format": true}', "not a certificate"),
        (b'{"format": 1.0}', "not a certificate"),
        (b'{"format": 3, "novelty": []}', "Upgrade"),
        (b'{"format": 1, "format": 1}', "'format' occurs twice"),
        (b'{"format": 1}', "'model' is missing"),
        (b'{"format": 1, "\\u001b[2J": 1}', r"'\\x1b\[2J' is unknown"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_files_that_are_no_certificate(tmp_path, content, cause):
    (path := tmp_path / "bad.json").write_bytes(content)
    with pytest.raises(InputError, match=cause) as error:
        recheck(path)
    assert error.value.place == str(path)


@pytest.mark.parametrize("source", ["missing.json", ".", "nul\0byte", None, 0, [1]])
def test_sources_that_cannot_be_read(source):
    with pytest.raises(InputError):
        recheck(source)


DRIFT, RATE = ("model", "regimes", 0, "drift", 0), ("model", "generator", 0, 1)


@pytest.mark.parametrize(
    ("path", "value"),
    [
        *(
            (("constants", "L"), bad)
            for bad in (1, 1.0, "1/0", "nan", "inf", "1\n", "١", "1e999999999", "1" * 9000)
        ),
        (("criteria", "additive", "threshold"), "1e-" + "9" * 200),
        (("constants", "beta"), ["2"]),
        (("constants",), {"beta": ["2", "-1"]}),
        (("unclaimed",), ["averaging"]),
        (("model", "generator", 0, 0), "-4"),
        (("model", "state"), ["pi"]),
        (("model", "state"), ["x"] * 101),
        (("model", "regimes", 0, "diffusion"), [["1", "1"]]),
        *((RATE, bad) for bad in ("x", "sign(1)", "9**9**9**9", "exp(exp(99))", "(10**1000)**1000", ["4"])),
        *(
            (DRIFT, bad)
            for bad in ("y", "0.5*x", "x^2", "x # -9*x", "x.real", "__import__('os')", "x**10**9", "")
        ),
        *((DRIFT, deep) for deep in ("(" * 5000 + "x" + ")" * 5000, "-" * 50_000 + "x", "x" + "+x" * 40_000)),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_fields_that_do_not_fit(path, value):
    certificate = frozen("ou")
    put(certificate, path, value)
    with pytest.raises(InputError) as error:
        recheck(certificate)
    assert error.value.place.startswith(f"certificate.{path[0]}")
    assert len(str(error.value)) < 400


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_again_on_windows(tmp_path, encoding):
    certificate = frozen("gene_expression")
    (path := tmp_path / "saved.json").write_text(json.dumps(certificate, indent=4), encoding, newline="\r\n")
    assert recheck(path).fully_verified


def test_a_pasted_minus_sign_is_named():
    put(certificate := frozen("ou"), DRIFT, "−x")
    with pytest.raises(InputError, match="u2212"):
        recheck(certificate)


@pytest.mark.parametrize("name", ["ou", "resets"])
def test_no_object_takes_an_unknown_key(name):
    certificate = frozen(name)
    objects = [
        node for path in places(certificate) if isinstance(node := reduce(getitem, path, certificate), dict)
    ]
    assert len(objects) > 8
    for node in objects:
        node["note"] = "proved"
        with pytest.raises(InputError, match="'note' is unknown"):
            recheck(certificate)
        del node["note"]


JUNK = st.sampled_from(
    [None, True, 3, 0.5, "", "0", "-1", "1e4000", "1e-4000", "x", "auto", [], [[]], ["1"], {}]
)


@settings(max_examples=max(100, settings().max_examples))
@given(
    st.sampled_from(["ou", "planar", "gene_expression", "resets"]), JUNK, st.randoms(use_true_random=False)
)
def test_junk_anywhere_gives_a_verdict_or_an_input_error(name, junk, random):
    certificate = frozen(name)
    path = random.choice(list(places(certificate))[1:])
    was = reduce(getitem, path, certificate)
    put(certificate, path, junk)
    try:
        result = recheck(certificate)
    except InputError as error:
        assert error.place.startswith("certificate")
    else:
        assert type(junk) is type(was)
        assert json.loads(json.dumps(result.to_json()))["valid"] == (result.failure is None)

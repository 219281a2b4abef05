import subprocess
import sys
import tomllib

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from rsdp_verify.errors import InputError
from rsdp_verify.model.io.catalogue import example_names, example_text
from rsdp_verify.model.io.reader import load, read_model_file
from rsdp_verify.model.io.toml_text import parse_toml
from rsdp_verify.model.limits import MAX_FILE_BYTES
from rsdp_verify.model.model import Model

x = sp.Symbol("x")
R = sp.Rational
CLEAN = """name = "Modèle"
state = ["x"]
generator = [[-4, 4], ["g", "-g"]]
assume = ["g > 0"]

[parameters]
g = 0.5

[[regime]]
drift = "2*x"
diffusion = 1

[[regime]]
drift = "-x^3"
diffusion = 0.1
"""
EXPECTED = Model(x, [[-4, 4], [R(1, 2), R(-1, 2)]], [2 * x, -(x**3)], [1, R(1, 10)])


@pytest.fixture
def saved(tmp_path):
    def save(content):
        (tmp_path / "m.toml").write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / "m.toml"

    return save


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings(saved, encoding, newline):
    model = load(saved(CLEAN.replace("^3", "³").replace("2*", "2×").replace("\n", newline).encode(encoding)))
    assert (model, model.name) == (EXPECTED, "Modèle")


@pytest.mark.parametrize(
    "changes",
    [
        {"-": "−"},
        {" ": "\u00a0", "\n": " \t\n  "},
        {'"2*x"': "“2·x”", '"x"': "‘x’", "= 1": "= \u200b1"},
        {'"x"': '" x "', '"g"': '" g"'},
        {'"g': '"γ', "-g": "-γ", "\ng =": "\nγ ="},
        {'"g': '"gamma', "-g": "-γ", "\ng =": "\nγ ="},
        {'"g': '"dé', "-g": "-de\u0301", "\ng =": "\ndé ="},
        {"x": "ξ"},
        {'["x"]': '"x"', '["g > 0"]': '"g > 0"', "name": 'format = 1\ndescription = "d"\nname'},
    ],
)
def test_typing_habits(saved, changes):
    text = CLEAN
    for old, new in changes.items():
        text = text.replace(old, new)
    model = load(saved(text))
    assert model.chain == EXPECTED.chain
    assert [r.drift[0].subs(model.state[0], 2) for r in model.regimes] == [4, -8]
    assert [r.diffusion for r in model.regimes] == [r.diffusion for r in EXPECTED.regimes]


def test_greek_in_its_code_page(saved):
    text = CLEAN.replace("è", "e").replace('"g', '"χ').replace("-g", "-χ").replace("\ng =", "\nχ =")
    assert list(load(saved(text.encode("cp1253"))).parameters) == ["χ"]


def test_a_stray_byte_and_a_code_fence_do_no_harm(saved):
    model = load(saved(b"```toml\n# caf\xe9\n" + CLEAN.replace("-x", "−x").encode() + b"```\n"))
    assert (model, model.name) == (EXPECTED, "Modèle")


def test_decimals_keep_every_digit(saved):
    model = load(saved(CLEAN.replace("0.5", "0.500_000_000_000_000_000_01")))
    assert model.parameters["g"] == R(1, 2) + R(1, 10**20)


def test_claims_and_stated_constants(saved):
    found = read_model_file(saved("L = 2\n" + CLEAN + 'beta = 0\n[[claim]]\nsays = "anything"\n'))
    assert found.claims == ({"says": "anything"},)
    assert (found.model.stated_L, [r.stated_beta for r in found.model.regimes]) == (2, [None, 0])


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("diffusion = 1", "difusion = 1", "the key 'difusion' is not known. Did you mean 'diffusion'?"),
        ("diffusion = 1", "", "regime 1: the key 'diffusion' is missing"),
        ("generator", "generater", "Did you mean 'generator'?"),
        ("[[regime]]", "[[regimes]]", "Did you mean 'regime'?"),
        ("[[regime]]", "[regime]", "double brackets"),
        ('"2*x"', "2*x", 'line 10: this is not valid TOML'),
        ("0.5", "1/2", 'g = "1/2"'),
        ("0.5", "0,5", "decimal comma"),
        ("0.5", "-1", "g = -1 is outside the assumption g > 0"),
        ("0.5", "nan", "parameter g: nan is not a finite number"),
        ("0.5", "2024-01-01", "not a number"),
        ("0.5", "9" * 5000, "limit"),
        ("0.5", "[" * 50_000, "limit"),
        ("0.5", '0.5\ncalculus = "ito"', "Move 'calculus' to the top"),
        ("0.1", "0.1\nL = 1", "Move 'L' to the top"),
        ("0.1", '0.1\nwhen = "g > 1"', "countable chains only"),
        ("0.1", "0.1\n[[regime]]\ndrift = 0\ndiffusion = 0", "2 rows, but the model has 3 regimes"),
        ("2*x", "k*x", "m.toml, regime 1, drift: the name 'k' is not declared"),
        ("2*x", "\\u001b[2J", "'\\x1b'"),
        ("name", "format = 2\nname", "reads format 1"),
        ('state = ["x"]', "", "'state' is missing"),
        ('[[-4, 4], ["g", "-g"]]', '"rates.csv"', "no file 'rates.csv'"),
    ],
    ids=lambda text: text[:20],
)  # fmt: skip
def test_refusals(saved, old, new, words):
    with pytest.raises(InputError) as caught:
        load(saved(CLEAN.replace(old, new)))
    assert words in str(caught.value)
    assert str(caught.value).isprintable()


def test_what_is_no_model_file(saved, tmp_path):
    for target, words in [
        ("three_stat", "'three_state'"),
        (tmp_path, "folder"),
        ("a\0b", "no such"),
        (3, "path"),
    ]:
        with pytest.raises(InputError, match=words):
            load(target)
    for content, words in [
        (b"", "no regime"),
        (b"PK\3\4\0\0\xff" * 9, "text"),
        (b" " * (MAX_FILE_BYTES + 1), "limit"),
    ]:
        with pytest.raises(InputError, match=words):
            load(saved(content))
    with pytest.raises(InputError, match=r"Did you mean 'm\.toml'"):
        load(tmp_path / "n.toml")


VALUES = [
    "1",
    "-0.5",
    '""',
    '"x"',
    '"i"',
    '"auto"',
    "true",
    "[]",
    "[[]]",
    '["x", 1]',
    "{}",
    "{a = 1}",
    "[{}]",
    "07:00:00",
]


@settings(max_examples=150)
@given(st.sampled_from(["ou", "planar", "resets"]), st.integers(0, 99), st.sampled_from(VALUES))
def test_any_value_under_any_key_is_read_or_refused(tmp_path_factory, name, position, value):
    lines = example_text(name).split("\n")
    settable = [k for k, line in enumerate(lines) if " = " in line and line[0].isalpha()]
    chosen = settable[position % len(settable)]
    lines[chosen] = f"{lines[chosen].split(' = ')[0]} = {value}"
    path = tmp_path_factory.getbasetemp() / "fuzzed.toml"
    path.write_text("\n".join(lines))
    try:
        assert load(path).regimes
    except InputError as error:
        assert error.place.startswith(str(path))


@pytest.mark.parametrize("name", example_names())
def test_examples_load_and_free(name):
    model = load(name)
    assert model.name
    assert model.free(*model.parameters).subs(model.parameters) == model


def test_loading_leaves_numpy_alone():
    script = "import sys; import rsdp_verify as rv; rv.load('ou'); sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


TITLES = {"cp1251": "Рынок", "gbk": "市场模型", "cp949": "시장 모형", "cp932": "市場の表", "cp1250": "Łódź"}


@pytest.mark.parametrize(("encoding", "title"), TITLES.items())
def test_a_declared_code_page_is_used_unless_the_file_is_utf8(saved, encoding, title):
    text = f"# a model\r\n# coding: {encoding}\r\n" + CLEAN.replace("Modèle", title)
    for actual in (encoding, "utf-8"):
        model = load(saved(text.encode(actual)))
        assert (model, model.name) == (EXPECTED, title)


@pytest.mark.parametrize("encoding", ["cp9999", "utf-16", "unicode_escape", "hex", "utf-8"])
def test_a_declared_code_page_that_does_not_fit_is_refused(saved, encoding):
    with pytest.raises(InputError, match=encoding):
        load(saved(f"# coding: {encoding}\n{CLEAN}".encode("cp1252")))


@pytest.mark.parametrize("encoding", ["cp1251", "gbk", "cp949"])
def test_a_garbled_title_gets_a_warning(saved, monkeypatch, encoding):
    monkeypatch.setattr("locale.getencoding", lambda: "UTF-8")
    with pytest.warns(UserWarning, match="looks garbled.*# coding"):
        assert load(saved(CLEAN.replace("Modèle", TITLES[encoding]).encode(encoding))) == EXPECTED


@pytest.mark.parametrize(("old", "new", "encoding"), [("Modèle", "市場の表", "cp932"), ("2*x", "2×x", "gbk")])
def test_an_error_in_garbled_text_names_the_encoding(saved, monkeypatch, old, new, encoding):
    monkeypatch.setattr("locale.getencoding", lambda: "UTF-8")
    with pytest.raises(InputError, match="not UTF-8"):
        load(saved(CLEAN.replace(old, new).encode(encoding)))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("name", "title", "Did you mean 'name'?"),
        ("generator", "Q", "Did you mean 'generator'?"),
        ("diffusion = 1", "sigma = 1", "Did you mean 'diffusion'?"),
        ("diffusion = 1", 'diffusion = 1\nname = "calm"', "use a comment"),
        ('["x"]', '"x, y"', '["x", "y"]'),
        ('["x"]', "[x]", 'in quotes: "x"'),
        ("[-4, 4]", "[-1/2, 1/2]", 'in quotes: "-1/2"'),
        ("[-4, 4]", "[-.5, .5]", "a digit on each side"),
        ('[[-4, 4], ["g", "-g"]]', "[-4 4; 1 -1]", "row by row"),
        ('[[-4, 4], ["g", "-g"]]', "((-4, 4), (1, -1))", "row by row"),
        ("[parameters]\ng = 0.5", "parameters = { g = 0,5, h = 1 }", "decimal comma: write 0.5"),
        ('drift = "2*x"', 'drift: "2*x"', "Write '=' after a key"),
    ],
)
def test_a_first_attempt_gets_advice_that_fits(saved, old, new, words):
    with pytest.raises(InputError) as refusal:
        load(saved(CLEAN.replace(old, new)))
    assert words in refusal.value.remedy


def test_a_path_without_its_suffix_gets_a_suggestion(saved):
    with pytest.raises(InputError, match=r"Did you mean 'm\.toml'"):
        load(saved(CLEAN).with_suffix(""))


def long_rows(cell=str, gap=", ", end=""):
    rows = [[(i * j) % 7 + 1 if i != j else "auto" for j in range(25)] for i in range(25)]
    lines = (gap.join('"auto"' if q == "auto" else cell(q) for q in row) + end for row in rows)
    return "[\n" + ",\n".join(f"  [{line}]" for line in lines) + f"{end}\n]"


@pytest.mark.parametrize(
    "text",
    [
        f"generator = {long_rows()}\nname = 'after'",
        f"generator={long_rows(lambda q: f'{q}.50e-1', end=',')} # done",
        f"generator = {long_rows(lambda q: f'+{q}_0')}",
        f"generator = {long_rows(lambda q: f'{chr(34)}{q}*a/3{chr(34)}')}",
        f'description = """\ngenerator = {long_rows().replace("auto", "x")}\n"""\ngenerator = [[0]]',
        f"[parameters]\ngenerator = {long_rows()}",
    ],
    ids=["integers", "floats", "beyond JSON", "formulas", "in a string", "in a table"],
)
def test_a_long_generator_is_read_as_any_toml_is(text):
    assert parse_toml(text, "file") == tomllib.loads(text, parse_float=str)


@pytest.mark.parametrize(
    ("text", "line"),
    [(f"generator = {long_rows()}\nname = oops", 28), (f"generator = {long_rows(lambda _: 'null')}", 2)],
    ids=["after it", "in it"],
)
def test_an_error_keeps_its_line_beside_a_long_generator(text, line):
    with pytest.raises(InputError, match=f"line {line}:"):
        parse_toml(text, "file")


@pytest.mark.parametrize(
    "generator", ['"rates.csv"', str([["no rate"] * 1001] + [[]] * 1000)], ids=["CSV", "TOML"]
)
def test_too_many_regimes_are_refused_before_any_rate_is_read(tmp_path, generator):
    (tmp_path / "rates.csv").write_text("no table")
    regimes = '[[regime]]\ndrift = "("\ndiffusion = 1\n' * 1001
    (tmp_path / "model.toml").write_text(f'state = "x"\ngenerator = {generator}\n{regimes}')
    with pytest.raises(InputError, match="1,001 regimes are over the limit"):
        load(tmp_path / "model.toml")

import pytest
import sympy as sp

from rsdp_verify.errors import InputError
from rsdp_verify.model.io.reader import load

HALF = sp.S.Half


def rates(folder, table, encoding="utf-8", size=2):
    (folder / "data").mkdir()
    (folder / "data" / "q.csv").write_bytes(table.encode(encoding))
    regimes = '[[regime]]\ndrift = "-x"\ndiffusion = 1\n' * size
    (folder / "m.toml").write_text(
        f'state = ["x"]\ngenerator = "data/q.csv"\n[parameters]\na = 2\nb = 1\n{regimes}'
    )
    return load(folder / "m.toml").chain.rates


@pytest.mark.parametrize(
    "table",
    [
        "-0.5,0.5\n2,-2",
        "\r\n -0.5 , 0.5 ,,\r\n,,,\r\n2,−2,,\r\n\r\n",
        "auto,1/2\na,auto\n",
        ",down,up\nup,0.5,-0.5\ndown,-2,2\n",
        "up,down,from,note\n-0.5,0.5,up,\n2,-2,down,fitted\n",
        "-0,5;0,5\n2;-2\n",
        "sep=;\nRates, per year;;\n;calm;crisis\ncalm;-0,5;0,5\ncrisis;2;-2\n;;\nSource: our fit;;\n",
        "Table 1; rates, 2024\nfrom/to,1,2\n1,-0.5,0.5\n2,2,-2\n",
        '"-0,5","0,5"\n2,-2\n',
        '"","V1","V2"\n"1",-0.5,0.5\n"2",2,-2\n',
        '"V1" "V2"\n"1" -0.5 0.5\n"2" 2 -2\n',
        '"V1" "V2"\n"1" -0,5 0,5\n"2" 2 -2\n',
        "     [,1] [,2]\n[1,] -0.5  0.5\n[2,]  2.0 -2.0\n",
        ",0,1\n0,-0.5,0.5\n1,2.0,-2.0\n",
        "0,1\n-0.5,0.5\n2,-2\n",
        ",a,b\na,-0.5,0.5\nb,2,-2\n",
        ",,\n,,low vol,high vol\n,low vol,-0.5,0.5\n,high vol,2,-2\n",
        "% saved\n  -5.0000000e-01   5.0000000e-01\n   2.0000000e+00  -2.0000000e+00\n",
        "\t1\t2\n1\t-5E-01\t5E-01\n2\t2\t-2\n",
    ],
)
def test_tables_as_programs_write_them(tmp_path, table):
    assert rates(tmp_path, table) == ((-HALF, HALF), (2, -2))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings(tmp_path, encoding):
    assert rates(tmp_path, "été\t-0,5\t0,5\r\nhiver\t2\t-2\r\n", encoding) == ((-HALF, HALF), (2, -2))


def test_one_regime(tmp_path):
    assert rates(tmp_path, '"","V1"\n"1",0\n', size=1) == ((0,),)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("", "0 rows"),
        (
            "Q =\n\n   1.0e+03 *\n\n   -1.5000    1.5000\n    2.0000   -2.0000\n",
            "line 3: '1.0e+03 *' looks like a factor",
        ),
        ("from,to,rate\n1,2,1\n2,1,3\n", "a list of jumps"),
        ("auto;5,5%\n2;auto\n", "percentage"),
        ("auto,(1)\n2,auto\n", "accounting format"),
        ("auto,NA\n2,-2\n", "missing value"),
        ('auto,"1,500.5"\n2,-2\n', "thousands separator"),
        ("-3,1,2\n1,auto,2\n2,2,auto\n", "3 rows with 3 numbers each, but the model has 2 regimes"),
        ("auto,1,2\n1,auto,2\n2,2,auto\n", "3 rows"),
        ("auto,1\nauto,1\n2,auto\n", "3 rows"),
        ("auto,a\nauto,1\n2,auto\n", "3 rows"),
        ("-0,5,0,5\n2,-2\n", "semicolons"),
        ("-1,1\n2\n", "line 2, column 2: the cell is empty"),
        ("title\n-1,1\n#N/A,-2\n", "line 3, column 1"),
        ("-1,1\n,-2\n", "line 2, column 1: the cell is empty"),
        ("auto;1/2/2024\n2;auto\n", "date"),
        ("auto;1.500\n2,5;auto\n", "one decimal mark"),
        ('auto,"1,500"\n2,auto\n', "thousands"),
        ("a1,-1,1\na2,2,-2\nTotal,1,-1\n", "no totals"),
        ("-1,1\n2,-3\n", "row 2: the row sums to -1"),
    ],
)
def test_refusals(tmp_path, table, words):
    with pytest.raises(InputError) as caught:
        rates(tmp_path, table)
    assert words in str(caught.value)


@pytest.mark.parametrize("big", ["1,250.5", "1.250,5", "1 250.5"])
def test_a_row_with_thousands_separators_is_not_taken_for_a_note(tmp_path, big):
    with pytest.raises(InputError, match=r"line 3, column 2: .* has a thousands separator"):
        rates(tmp_path, f"from;calm;crisis\ncalm;-1;1\ncrisis;{big};-{big}\n")

import base64
import re
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest

import rsdp_verify as rv
from rsdp_verify.report.render.mathml import mathml

TAGS = {
    *("html", "head", "meta", "title", "style", "body", "nav", "a", "h1", "h2", "h3", "p", "div", "ul", "li"),
    *("table", "tr", "th", "td", "code", "strong", "figure", "img", "figcaption", "wbr"),
    # MathML Core, which every current browser sets.
    *("math", "mrow", "mi", "mn", "mo", "mtext", "mspace", "mfrac", "msqrt", "mroot", "msub", "msup"),
    *("msubsup", "mover", "munder", "mtable", "mtr", "mtd", "mstyle"),
}


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.plots, self.text = set(), [], {}, ""
        self.source = path.read_text(encoding="utf-8")
        self.feed(self.source)

    def handle_starttag(self, tag, attributes):
        attributes = dict(attributes)
        self.tags.add(tag)
        self.addresses += [attributes[key] for key in ("src", "href") if key in attributes]
        if tag == "img":
            self.plots[attributes["alt"]] = base64.b64decode(attributes["src"].partition(",")[2]).decode()

    def handle_data(self, data):
        self.text += data


@pytest.fixture
def page_of(tmp_path):
    def write(source, **options):
        rv.write_report(source, tmp_path / "report.html", **options)
        return Page(tmp_path / "report.html")

    return write


def test_every_kind_is_typeset_and_self_contained(kind, checked, page_of):
    result = checked(kind)
    page = page_of(result, simulate=False)
    assert "mi" in page.tags and page.tags <= TAGS
    assert all(address.startswith(("#", "data:")) for address in page.addresses)
    assert not re.search(r"url\(|@import", page.source)
    for svg in page.plots.values():
        links = [v for e in ElementTree.fromstring(svg).iter() for k, v in e.items() if k.endswith("href")]
        assert all(link.startswith(("#", "data:")) for link in links) and "<script" not in svg
    if kind.startswith("hostile"):
        assert result.model.name in page.text and result.model.state[0].name in page.text
    else:
        assert re.findall(r"\\\w+|LITERAL|BREAK", page.text) == []


def test_the_four_plots(checked, page_of):
    page = page_of(checked("ou"), timeout=300)
    subjects = ["the thresholds", "η_p against p", "the stationary density", "the distance against δ"]
    assert list(page.plots) == [f"A plot of {subject}" for subject in subjects]
    # For a scalar affine drift with additive noise, the true limit is where Σμ log|1 + δa| = 0.
    assert float(re.search(r"begin to separate at δ≈([\d.]+\d)", page.text)[1]) == pytest.approx(
        3.65, abs=0.1
    )
    assert "evidence, not proof" in page.text


@pytest.mark.usefixtures("no_grace")
def test_a_missing_plot_leaves_its_reason(checked, page_of):
    assert "because no criterion proves a step size" in page_of(checked("superlinear"), simulate=False).text
    assert "ran out of time" in page_of(checked("one_regime"), timeout=0.001).text


def test_a_free_model_shows_its_regions(checked, page_of):
    page = page_of(checked("free"))
    names = ("averaging", "multiplicative", "transience", "invariant_measure")
    assert list(page.plots) == [f"A plot of the region of {name}" for name in names]


def test_the_brackets_of_a_matrix_grow():
    opening = ElementTree.fromstring(mathml(r"\begin{pmatrix} 1 \\ 2 \end{pmatrix}")).find(".//mo")
    assert (opening.text, opening.get("stretchy")) == ("(", "true")

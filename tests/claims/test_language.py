"""What the claim language refuses, and that it refuses with an InputError only."""

import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rsdp_verify import InputError, load
from rsdp_verify.claims.auditing import audit
from rsdp_verify.claims.reading import read_tasks

OU = load("ou")
COUNTABLE = load("resets")


@pytest.mark.parametrize(
    ("says", "message"),
    [
        ("", "empty"),
        ("mean_beta", "states nothing"),
        ("men_beta < 0", "Did you mean 'mean_beta'"),
        ("eta_2 > 0", r"Did you mean 'eta\(2\)'"),
        ("hold(averaging)", "Did you mean 'holds'"),
        ("holds(avraging)", "Did you mean 'averaging'"),
        ("averaging", r"holds\(averaging\)"),
        ("holds()", "wrong number of arguments"),
        ("threshold(multiplicative, 1/2) > 0", "Only additive takes a p"),
        ("threshold > 0", "wrong number of arguments"),
        ("eta > 0", r"eta\(2\)"),
        ("eta(0) > 0", "not positive"),
        ("beta[0] == 2", "entries are 1 to 2"),
        ("beta[3] == 2", "entries are 1 to 2"),
        ("L[1] == 2", "not one entry of a vector"),
        ("beta == [2, -1, 0]", "'beta' has 2 entries and .* has 3 entries"),
        ("beta == []", "empty"),
        ("beta == [[2, -1], [2, -1]]", "vector where one value is needed"),
        ("satisfies_H([2])", "one entry for each"),
        ("satisfies_H(2, -1)", "list in brackets"),
        ("L + oo > 0", "infinity is used in arithmetic"),
        ("L < rounded(1.0)", "Use == or !="),
        ("L == rounded(1/3)", "does not hold a decimal"),
        ("L == 2*rounded(0.5)", "inside a value"),
        ("L == Piecewise((1, mean_beta < 0), (2, True))", "implies"),
        ("iff(L > 0, iff(L > 0, L > 0))", "inside another"),
        ("eta(2)/eta(2) == 1", "defined only where"),
        ("x > 0", "not declared"),
        ("__import__('os')", "no meaning"),
        ("L < 9**9**9**9", "limit"),
        ("(" * 5000 + "L > 0" + ")" * 5000, "nesting"),
        ("sum(beta*" * 19 + "1" + ")" * 19 + " > 0", "limit"),
    ],
    ids=lambda value: value[:30],
)
def test_a_malformed_claim_is_refused_with_its_cause(says, message):
    with pytest.raises(InputError, match=message) as refusal:
        read_tasks([OU], [says])
    assert refusal.value.place.startswith("claim 1, says")


@pytest.mark.parametrize(
    ("claim", "message"),
    [
        ({"say": "L == 1"}, "Did you mean 'says'"),
        ({"says": "L == 1", "expected": "refuted"}, "Did you mean 'expect'"),
        ({"source": "Lemma 1"}, "'says' is missing"),
        ({"says": "L == 1", "expect": "refute"}, "Did you mean 'refuted'"),
        ({"says": True}, "not text"),
        ({"says": "L == 1", "for": "gama > 0"}, "Did you mean 'gamma'"),
        ({"says": "L == 1", "for": "gamma == -1"}, "outside the assumption"),
        ({"says": "L == 1", "for": "gamma == 1 and gamma == 2"}, "no admissible parameter value"),
        ({"says": "L == 1", "for": "gamma^2 + gamma < 0"}, "no admissible parameter value"),
        (3, "not a claim"),
    ],
)
def test_a_malformed_entry_is_refused(claim, message):
    with pytest.raises(InputError, match=message):
        audit(OU, claims=[claim])


def test_a_countable_model_has_no_whole_vectors():
    with pytest.raises(InputError, match="infinitely many entries"):
        read_tasks([COUNTABLE], ["beta < 0"])


ATOMS = st.sampled_from(
    [
        "beta",
        "stationary",
        "L",
        "p0",
        "gamma",
        "p",
        "oo",
        "0",
        "1",
        "2",
        "-1",
        "0.5",
        "1e3",
        "additive",
        "True",
    ]
)
CALLS = st.sampled_from(
    [
        *(
            "eta",
            "xi",
            "holds",
            "threshold",
            "constant",
            "satisfies_H",
            "iff",
            "implies",
            "rounded",
            "truncated",
        ),
        *("sum", "max", "sqrt", "log", "abs", "Piecewise", "And", "Eq", "beta", "L", ""),
    ]
)
SIGNS = st.sampled_from(["+", "-", "*", "/", "^", "%", "<", "<=", "==", "!=", "and", "or", ""])


def _longer(parts):
    several = st.lists(parts, max_size=3).map(", ".join)
    return st.one_of(
        st.builds("{} {} {}".format, parts, SIGNS, parts),
        st.builds("{}({})".format, CALLS, several),
        st.builds("{}[{}]".format, parts | st.just(""), several),
        st.builds("{}{}".format, st.sampled_from(["not ", "-", "√"]), parts),
    )


EXPRESSIONS = st.recursive(ATOMS, _longer, max_leaves=6)
TEXTS = st.builds("{} {} {}".format, EXPRESSIONS, st.sampled_from(["==", "<", ">="]), EXPRESSIONS)


@settings(max_examples=20 * settings().max_examples)
@given(TEXTS | EXPRESSIONS | st.text(max_size=12), st.sampled_from([OU, COUNTABLE]))
def test_any_text_is_read_or_refused(text, model):
    for claim in ({"says": text}, {"says": "L > 0", "for": text}):
        with contextlib.suppress(InputError):
            assert len(read_tasks([model], [claim])) == 1


@settings(max_examples=10 * settings().max_examples)
@given(TEXTS)
def test_a_claim_and_its_negation_are_never_both_proved(text):
    with contextlib.suppress(InputError):
        statuses = {result.status for result in audit(OU, claims=[text, f"not ({text})"]).claims}
        assert statuses in ({"proved", "refuted"}, {"undecided"})

"""Each public function says what it takes and gives, and has an example that runs."""

import doctest
import inspect
import re

import pytest
import sympy as sp

import rsdp_verify as rv


def public_callables():
    for name in rv.__all__:
        value = getattr(rv, name)
        if inspect.ismodule(value):
            for member, function in inspect.getmembers(value, inspect.isfunction):
                if function.__module__ == value.__name__ and member[0] != "_":
                    yield pytest.param(function, id=f"{name}.{member}")
        elif inspect.isfunction(value) or name in ("Model", "CountableChain", "Jump", "Claim"):
            yield pytest.param(value, id=name)


@pytest.mark.parametrize("function", list(public_callables()))
def test_docstring(function, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc(function)
    assert [name for name in inspect.signature(function).parameters if not re.search(rf"{name}:", text)] == []
    if inspect.isfunction(function) and inspect.signature(function).return_annotation != "None":
        assert "Returns:" in text
    examples = doctest.DocTestParser().get_doctest(text, {"rv": rv, "sp": sp}, function.__name__, None, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE).run(examples)
    assert outcome.attempted and not outcome.failed

"""Every public name explains its arguments and has an example, which runs."""

import doctest
import inspect
import re

import pytest

import rovib_pl
from rovib_pl import simulation, templates
from tests.support.marks import slow_except

PUBLIC = {
    f"{module.__name__}.{name}": value
    for module in (rovib_pl, templates, simulation)
    for name in module.__all__
    if not inspect.ismodule(value := getattr(module, name))
}
SLOW = {"LimitError", "Result", "optimize", "qpe_cost"}  # their examples compile and run a descent


@pytest.mark.parametrize("name", PUBLIC)
def test_its_docstring_explains_every_argument(name):
    value = PUBLIC[name]
    inherits_arguments = inspect.isclass(value) and not inspect.isfunction(value.__init__)
    if not callable(value) or inherits_arguments:
        return
    text = inspect.getdoc(value)
    sections = re.findall(r"^(?:Args|Attributes):\n((?: {4}.*\n?)+)", text, re.MULTILINE)
    explained = re.findall(r"^ {4}\**(\w+)(?: \(.*?\))?:", "".join(sections), re.MULTILINE)
    arguments = [key for key in inspect.signature(value).parameters if not key.startswith("_")]
    if inspect.isclass(value) and "Attributes:" in text and "Args:" not in text:
        assert explained  # users get this class from a function, and never call it
    else:
        assert [key for key in arguments if key not in explained] == []
    returns = not inspect.isclass(value) and inspect.signature(value).return_annotation is not None
    assert "\nReturns:\n" in text or not returns


@pytest.mark.parametrize(
    "name", slow_except(PUBLIC, *(n for n in PUBLIC if n.rpartition(".")[2] not in SLOW))
)
def test_its_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    value = PUBLIC[name]
    members = vars(value).values() if inspect.isclass(value) else ()
    methods = [m for m in members if inspect.isroutine(m) or isinstance(m, property)]
    texts = [inspect.getdoc(one) or "" for one in (value, *methods)]
    assert ">>> " in texts[0], "it has no example"
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for text in texts:
        assert not runner.run(doctest.DocTestParser().get_doctest(text, {}, name, None, 0)).failed

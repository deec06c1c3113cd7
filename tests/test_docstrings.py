"""`help()` answers: the examples in docstrings are run."""

import doctest
import importlib
import inspect
import re

import pytest
from matplotlib import pyplot

import priooh
from tests.support.models import ROOT

WITH_EXAMPLES = [
    ".".join(file.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for file in sorted((ROOT / "priooh").rglob("*.py"))
    if ">>> " in file.read_text(encoding="utf-8")
]


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_examples(name, tmp_path, monkeypatch):
    """Each starts with no names, as it would if a user pasted it."""
    monkeypatch.chdir(tmp_path)
    report = []
    for example in doctest.DocTestFinder().find(importlib.import_module(name), globs={}):
        doctest.DocTestRunner().run(example, out=report.append)
    pyplot.close("all")
    assert not report, "".join(report)


def test_every_public_name_has_a_docstring():
    for name in priooh.__all__:
        item = getattr(priooh, name)
        members = vars(item).items() if isinstance(item, type) else ()
        assert item.__doc__, name
        assert not [
            key
            for key, member in members
            if key[0] != "_" and member is not None and not inspect.getdoc(getattr(item, key))
        ], name


PUBLIC = {name: getattr(module, name) for module in (priooh, priooh.plots) for name in module.__all__}
MADE_ONLY_BY_A_MODEL = {"Formula", "Quantity"}


@pytest.mark.parametrize("name", PUBLIC)
def test_every_public_name_explains_its_parameters_and_has_an_example(name):
    item = PUBLIC[name]
    assert ">>> " in item.__doc__
    is_exception = isinstance(item, type) and issubclass(item, Exception)
    if is_exception or name in MADE_ONLY_BY_A_MODEL:
        return
    entries = re.findall(r"^([\w*, ]+) : ", inspect.getdoc(item), flags=re.MULTILINE)
    explained = set(re.findall(r"\w+", " ".join(entries)))
    parameters = inspect.signature(item).parameters.values()
    assert {p.name for p in parameters if p.kind != p.VAR_POSITIONAL} <= explained

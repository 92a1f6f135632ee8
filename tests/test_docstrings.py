"""Every public name has a docstring with its parameters, its result and an example that runs."""

import doctest
import importlib
import inspect
import pkgutil
import re

import numpy as np
import pandas as pd
import pytest

import optik
import optik.formulations

SUBJECTS = [own.name for own in pkgutil.iter_modules(optik.formulations.__path__) if own.ispkg]
MODULES = ["optik", "optik.extend", *(f"optik.formulations.{name}" for name in SUBJECTS)]
PUBLIC = [
    (module, name)
    for module in MODULES
    for name in getattr(importlib.import_module(module), "__all__", ())
]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def is_ours(thing):
    return (getattr(thing, "__module__", None) or "").startswith("optik")


def members(kind):
    """The public methods and properties that optik defines, inherited ones included."""
    for name, _ in inspect.getmembers(kind):
        owner = next((own for own in kind.__mro__ if name in vars(own)), None)
        if name[0] != "_" and is_ours(owner):
            yield name, getattr(kind, name)


def parameters(function):
    return [name for name in inspect.signature(function).parameters if name not in ("self", "cls")]


def unexplained(names, text):
    """A parameter counts as explained in a section, or in backticks within the prose."""
    return [n for n in names if not re.search(rf"`\**{n}`|^\s+(\S+, )*\**{n}(, \S+)*:", text, re.M)]


@pytest.mark.parametrize(("module", "name"), PUBLIC)
def test_a_public_name_is_documented_and_its_examples_run(module, name, tmp_path, monkeypatch):
    thing = getattr(importlib.import_module(module), name)
    if not (inspect.isclass(thing) or inspect.isfunction(thing)) or not is_ours(thing):
        pytest.skip("a constant or an alias is documented where it is defined")
    text = inspect.getdoc(thing) or ""
    assert ">>>" in text, "it has no example"
    if inspect.isfunction(thing):
        assert unexplained(parameters(thing), text) == []
        gives = inspect.signature(thing).return_annotation not in (None, "None")
        assert not gives or re.search("^(Returns|Yields):", text, re.M), "its result is not stated"
    else:
        if "Args:" in text:
            assert unexplained(parameters(thing), text) == []
        for member, own in members(thing):
            if inspect.isroutine(own) or isinstance(own, property):
                assert inspect.getdoc(own), f"{member} has no docstring"
            if inspect.isfunction(own) and module != "optik.extend":
                assert unexplained(parameters(own), inspect.getdoc(own)) == [], member

    monkeypatch.chdir(tmp_path)
    runner, report = doctest.DocTestRunner(optionflags=FLAGS), []
    names = {"ok": optik, "np": np, "pd": pd}
    for example in doctest.DocTestFinder().find(thing, name, module=False, globs=names):
        runner.run(example, out=report.append)
    assert not report, "".join(report)

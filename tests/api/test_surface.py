"""The public surface is a promise: `surface.txt` may gain lines and keys, and never lose one."""

import ast
import inspect
import sys
from pathlib import Path

import forewarn
from forewarn.api.arguments import Reading
from forewarn.api.training import DetectorKeys, ForecasterKeys
from tests.processes import run


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    return inspect.Signature([each.replace(annotation=each.empty) for each in parameters])


def members(kind):
    own = [base for base in kind.__mro__ if base.__module__.startswith("forewarn")]
    for name in sorted({name for base in own for name in (*vars(base), *base.__annotations__)}):
        if not name.startswith("_"):
            member = getattr(kind, name, None)
            yield f"{name}{signature(member)}" if callable(member) else name


def surface():
    for name in forewarn.__all__:
        thing = getattr(forewarn, name)
        if hasattr(thing, "fit"):  # Its defaults are tuned, and may get better.
            yield f"{name}(*, {', '.join(inspect.signature(thing).parameters)})"
        else:
            yield f"{name}{signature(thing)}" if inspect.isfunction(thing) else name
        if inspect.isclass(thing):
            yield from (f"{name}.{member}" for member in members(thing))
    for keys in (Reading, DetectorKeys, ForecasterKeys):
        yield f"{keys.__name__}: {', '.join(keys.__annotations__)}"


def test_names_and_signatures():
    assert list(surface()) == Path(__file__).with_name("surface.txt").read_text().splitlines()


def test_the_typed_keys_are_those_of_the_commands():
    from forewarn.datasets.rules import ReadingRules
    from forewarn.training.detection import DetectorSettings
    from forewarn.training.forecast.settings import ForecasterSettings

    assert list(Reading.__annotations__) == list(vars(ReadingRules()))
    assert list(DetectorKeys.__annotations__) == list(vars(DetectorSettings()))
    assert list(ForecasterKeys.__annotations__) == list(vars(ForecasterSettings()))


def test_type_checkers_see_what_is_loaded_lazily():
    imports = [
        (node.module, alias.name)
        for node in ast.walk(ast.parse(inspect.getsource(forewarn)))
        if isinstance(node, ast.ImportFrom) and node.module.startswith("forewarn")
        for alias in node.names
    ]
    assert sorted(imports) == sorted(
        (getattr(forewarn, name).__module__, name) for name in forewarn.__all__
    )
    assert set(forewarn.__all__) <= set(dir(forewarn))


def test_importing_loads_no_library_and_no_job_loads_hydra():
    script = """
import sys, forewarn
assert "numpy" not in sys.modules
forewarn.analyze({"events": {"a": 0.1}})
assert not {"pandas", "sklearn", "matplotlib"} & set(sys.modules)
from forewarn import *
print(*sorted({"hydra", "omegaconf", "mlflow", "torch"} & set(sys.modules)))
"""
    assert run(sys.executable, "-c", script).strip() == ""

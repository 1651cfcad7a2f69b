"""The public functions are explicit, typed and documented, and the package has no import cycle."""

import ast
import graphlib
import inspect
import re
from pathlib import Path

import pytest

import exactrank as er

SOURCE = Path(er.__file__).parent
FUNCTIONS = [name for name in er.__all__ if inspect.isfunction(getattr(er, name))]
USER_CODE = """
import numpy as np
import exactrank as er

x, y = np.ones((5, 4)), np.zeros((5, 4))
er.kruskal(x, y, axis=1, adjust="holm").to_frame()
er.mannwhitneyu(x[0], y[0], method="exact", alternative="less").confidence_interval()
er.critical_table("lepage", [4, 4], scores="mood", method="exact")
er.read_table("data.csv", "y", "arm", nan_policy="omit")
er.kruskal(x[0], y[0], method="exakt")  # wrong
er.kruskal(x, y, axis=1, method="exakt")  # wrong
er.kruskal(x[0], y[0], metod="exact")  # wrong
er.jonckheere(x[0], y[0], alternative="less")  # wrong
er.friedman(x, axis=1)  # wrong
er.analyze(None, "kruskal", method="exakt")  # wrong
er.null_distribution("kruskal", [4, 4], method="exakt")  # wrong
er.read_table("data.csv", nan_policy="drop")  # wrong
"""


def test_a_type_checker_rejects_just_the_wrong_calls(tmp_path, monkeypatch):
    api = pytest.importorskip("mypy.api")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MYPYPATH", str(SOURCE.parent) * (SOURCE.parent.name == "src"))
    Path("user.py").write_text(USER_CODE)
    shown = api.run(["user.py", "--follow-imports=silent", "--ignore-missing-imports"])[0]
    wrong = {n for n, line in enumerate(USER_CODE.split("\n"), 1) if line.endswith("wrong")}
    assert set(map(int, re.findall(r"user.py:(\d+): error", shown))) == wrong, shown


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_parameter_is_named_and_explained(name):
    function = getattr(er, name)
    parameters, text = inspect.signature(function).parameters, inspect.getdoc(function)
    assert "options" not in parameters
    assert "Returns\n---" in text and "Examples\n---" in text
    entries = " ".join(re.findall(r"^\**([\w, ]+)(?: :|$)", text, re.MULTILINE))
    assert name == "preview" or set(parameters) <= set(re.findall(r"\w+", entries))
    if name in er.available_tests():
        assert "null hypothesis" in text and "References\n---" in text


def test_the_defaults_that_are_shown_are_the_true_ones():
    for function, arguments in [
        (er.kruskal, ([1, 2, 2], [2, 5, 7])),
        (er.page, ([[1, 2], [4, 3]],)),
    ]:
        bound = inspect.signature(function).bind(*arguments)
        bound.apply_defaults()
        assert str(function(*bound.args, **bound.kwargs)) == str(function(*arguments))


def imported(path):
    """The package's own modules that a file imports when it runs, also within functions."""
    found, nodes = set(), [ast.parse(path.read_text("utf-8"))]
    while nodes:
        node = nodes.pop()
        if isinstance(node, ast.ImportFrom) and node.level:
            base = path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            found |= {base.with_suffix(".py"), *(base / f"{one.name}.py" for one in node.names)}
        elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
            nodes += ast.iter_child_nodes(node)
    return {one for one in found if one.is_file()}


def test_no_module_imports_itself_through_others():
    graph = {path: imported(path) for path in SOURCE.rglob("*.py")}
    assert SOURCE / "procedures" / "scored.py" in graph[SOURCE / "procedures" / "run.py"]
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(graph)


def test_engines_do_not_import_tests():
    for path in [*(SOURCE / "null").rglob("*.py"), *(SOURCE / "model").rglob("*.py")]:
        assert not [one for one in imported(path) if "procedures" in one.parts], path

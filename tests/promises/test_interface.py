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
LAYERS = [
    ["kernels", "system"],
    ["design"],
    ["statistics", "plots"],
    ["engines"],
    ["inference"],
    ["procedures"],
    ["studies"],
    ["report", "files"],
    ["api.py"],
    ["cli", "__init__.py", "__main__.py"],
]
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
    """Return the package's own modules that a file imports, for types and in functions too."""
    modules = set()
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            base = path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            stems = [base, *(base / alias.name for alias in node.names)]
            modules |= {stem.with_suffix(suffix) for stem in stems for suffix in (".py", ".pyi")}
    return {module for module in modules if module.is_file()}


def layer_of(path):
    """The small modules at the top of the package lie below every folder."""
    name = path.relative_to(SOURCE).parts[0]
    return next((level for level, names in enumerate(LAYERS, 1) if name in names), 0)


def test_no_module_imports_itself_through_others():
    graph = {path: imported(path) for path in [*SOURCE.rglob("*.py"), *SOURCE.rglob("*.pyi")]}
    assert SOURCE / "procedures" / "scored.py" in graph[SOURCE / "procedures" / "run.py"]
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(graph)


def test_layers_import_in_one_direction():
    folders = {path.parent.name for path in SOURCE.glob("*/__init__.py")}
    assert folders <= {name for names in LAYERS for name in names}
    for path in [*SOURCE.rglob("*.py"), *SOURCE.rglob("*.pyi")]:
        higher = [module for module in imported(path) if layer_of(module) > layer_of(path)]
        assert not higher, path


def test_only_one_file_of_the_tests_knows_the_inner_modules():
    published = {"exactrank.cli", "exactrank.procedures.registry"}
    knowing = {
        file.name
        for file in Path(__file__).parents[1].rglob("*.py")
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))
        if isinstance(node, ast.ImportFrom)
        and node.module.startswith("exactrank.")
        and node.module not in published
    }
    assert knowing == {"internals.py"}

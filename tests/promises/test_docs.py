"""The examples in the README, the manual and the docstrings give what they show."""

import doctest
import importlib
import pkgutil
import re
import shlex
import shutil
from pathlib import Path

import pytest

import exactrank
from exactrank.cli import main

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
COMMANDS = [
    pytest.param(command, shown, id=command[:40], marks=[pytest.mark.slow] * ("barley" in command))
    for page in PAGES
    for command, shown in re.findall(
        r"^\$ exactrank (.*)\n((?:(?!\$ |```).*\n)*)", page.read_text("utf-8"), re.M
    )
]


@pytest.fixture(autouse=True)
def in_a_copy_of_the_checkout(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "docs" / "examples", tmp_path / "docs" / "examples")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if ">>>" in page.read_text("utf-8")], ids=lambda page: page.name
)
def test_python_examples(page):
    text = page.read_text("utf-8").replace("```", "\n")
    examples = doctest.DocTestParser().get_doctest(text, {}, page.name, str(page), 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(examples)
    assert outcome.failed == 0 < outcome.attempted


@pytest.mark.parametrize(("command", "shown"), COMMANDS)
def test_command_examples(command, shown, capsys):
    with pytest.raises(SystemExit, match=r"^0$"):
        main(shlex.split(command))
    assert capsys.readouterr().out == shown


def test_docstring_examples():
    names = [module.name for module in pkgutil.walk_packages(exactrank.__path__, "exactrank.")]
    results = [
        doctest.testmod(importlib.import_module(name)) for name in names if "__main__" not in name
    ]
    assert (
        sum(result.failed for result in results) == 0 < sum(result.attempted for result in results)
    )


def test_the_reference_names_everything_public():
    reference = (ROOT / "docs" / "reference.md").read_text("utf-8")
    assert [name for name in exactrank.__all__ if f"`{name}" not in reference] == []

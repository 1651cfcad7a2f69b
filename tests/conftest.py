import os
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from internals import cache, machine, planner, quick, registry, samplers

os.environ["MPLBACKEND"] = "Agg"
EXAMPLES = Path(__file__).parents[1] / "docs" / "examples"

_approx = pytest.approx


def approx(expected, rel=None, abs=None, **more):
    """Without pytest's absolute floor of 1e-12, within which any two tiny p-values would be equal.

    Only an expected 0 keeps the floor, as nothing is relative to it.
    """
    if abs is None:
        values = expected.values() if isinstance(expected, dict) else expected
        sizes = np.abs(np.array(list(values) if np.iterable(values) else values, float))
        rel, abs = rel or 1e-6, 1e-12 if (sizes == 0).any() else 0
    return _approx(expected, rel, abs, **more)


pytest.approx = approx


@pytest.fixture(autouse=True)
def registered_tests_are_forgotten():
    known = dict(registry.PROCEDURES)
    cache.LAWS.clear()  # A test that watches an engine must see it run.
    yield
    registry.PROCEDURES.clear()
    registry.PROCEDURES.update(known)


@pytest.fixture(autouse=True)
def figures_are_closed():
    """Matplotlib warns at the twenty-first open figure, in whichever test comes to open it."""
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.fixture(params=machine.instruction_sets())
def instruction_set(request, monkeypatch):
    monkeypatch.setenv("EXACTRANK_SIMD", request.param)
    return request.param


@pytest.fixture
def no_quick_answers(monkeypatch):
    """Send later calls through every step of the route, with no law at hand."""

    def forbid():
        monkeypatch.setattr(quick.Question, "of", lambda *_: None)
        cache.LAWS.clear()

    return forbid


@pytest.fixture
def only_engine(monkeypatch, no_quick_answers):
    """Leave the planner the exact engine of one name, or none."""
    engines = {engine.name: (engine,) for engine in planner.EXACT_ENGINES} | {None: ()}
    no_quick_answers()

    def choose(name):
        cache.LAWS.clear()
        monkeypatch.setattr(planner, "EXACT_ENGINES", engines[name])

    return choose


@pytest.fixture
def only_sampler(monkeypatch):
    """Make all later draws with the sampler of one name."""
    engines = samplers.DEALERS + samplers.RIVALS
    monkeypatch.setattr(samplers, "RIVALS", ())
    monkeypatch.setattr(samplers, "_choice", samplers._choice.__wrapped__)  # No model remembers.

    def choose(name):
        monkeypatch.setattr(samplers, "DEALERS", [each for each in engines if each.name == name])

    return choose


@pytest.fixture
def examples():
    return EXAMPLES


@pytest.fixture
def plants():
    return pd.read_csv(EXAMPLES / "plant_growth.csv")


@pytest.fixture
def wheat():
    return pd.read_csv(EXAMPLES / "wheat.csv")

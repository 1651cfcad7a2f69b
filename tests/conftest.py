import os
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from exactrank.engines import cache, planner
from exactrank.procedures import quick, registry
from exactrank.system import machine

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
def only_engine(monkeypatch):
    """Leave the planner one exact engine."""
    engines = {engine.name: engine for engine in planner.EXACT_ENGINES}
    monkeypatch.setattr(quick.Question, "of", lambda *_: None)

    def choose(name):
        cache.LAWS.clear()
        monkeypatch.setattr(planner, "EXACT_ENGINES", (engines[name],))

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

import os
from pathlib import Path

import pandas as pd
import pytest

from exactrank import machine
from exactrank.null import planner

os.environ["MPLBACKEND"] = "Agg"
EXAMPLES = Path(__file__).parents[1] / "docs" / "examples"


@pytest.fixture(params=machine.instruction_sets())
def instruction_set(request, monkeypatch):
    monkeypatch.setenv("EXACTRANK_SIMD", request.param)
    return request.param


@pytest.fixture
def only_engine(monkeypatch):
    """Leave the planner one exact engine."""
    return lambda engine: monkeypatch.setattr(planner, "EXACT_ENGINES", (engine,))


@pytest.fixture
def examples():
    return EXAMPLES


@pytest.fixture
def plants():
    return pd.read_csv(EXAMPLES / "plant_growth.csv")


@pytest.fixture
def wheat():
    return pd.read_csv(EXAMPLES / "wheat.csv")

"""pytest-benchmark times us, and the peer runs beside it. The ratios are printed at the end."""

import numpy as np
import peers
import pytest
from jobs import RACES


@pytest.mark.parametrize("race", RACES, ids=lambda race: race.name)
def test_race(race, benchmark, record_property):
    rng = np.random.default_rng()
    result = benchmark.pedantic(race.ours, setup=lambda: ((race.data(rng),), {}), rounds=21)
    assert result.method == ("monte_carlo" if race.samples else "exact")
    if isinstance(race.theirs, str) and not peers.has_r():
        pytest.skip(peers.R_MISSING)
    ratio = race.time_peer(race.data(rng)) / benchmark.stats["median"]
    target = f" (target {race.target:,}×)" if race.target else ""
    record_property("ratio", f"{race.name}: {ratio:,.0f}× the speed of {race.peer}{target}")

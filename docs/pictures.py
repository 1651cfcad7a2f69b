"""Draws the manual's pictures: python docs/pictures.py"""

from pathlib import Path

import exactrank as er

DOCS = Path(__file__).parent


def save(ax, name):
    ax.figure.savefig(DOCS / "pictures" / f"{name}.png", dpi=90, pil_kwargs={"optimize": True})


seedlings = er.analyze(er.read_table(DOCS / "examples" / "seedlings.csv", wide=True), "kruskal")
save(seedlings.plot_data(), "seedlings")
plants = er.analyze(er.read_table(DOCS / "examples" / "plant_growth.csv"), "kruskal", "weight")
save(plants.plot(), "distribution")
save(plants.pairwise(ranking="pairwise", rng=1).plot(), "comparisons")
save(
    er.plot_calibration(er.calibrate("kruskal", er.one_way_designs(3, 20, 3, equal=True))), "sizes"
)

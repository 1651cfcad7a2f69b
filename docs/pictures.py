"""Draws the manual's pictures: python docs/pictures.py"""

from pathlib import Path

import exactrank as er

DOCS = Path(__file__).parent


def example(name, **options):
    return er.read_table(DOCS / "examples" / f"{name}.csv", **options)


def save(ax, name):
    ax.figure.savefig(DOCS / "pictures" / f"{name}.png", dpi=90, pil_kwargs={"optimize": True})


save(er.analyze(example("seedlings", wide=True), "kruskal").plot_data(), "seedlings")
plants = er.analyze(example("plant_growth"), "kruskal", "weight")
save(plants.plot(), "distribution")
save(plants.pairwise(ranking="pairwise", rng=1).plot(), "comparisons")
save(plants.plot_data(comparisons=plants.pairwise()), "brackets")
remission = er.analyze(example("leukaemia"), "logrank", "weeks", "therapy", events="relapsed")
save(remission.plot_data(), "survival")
save(er.analyze(example("nile"), "mann_kendall", "flow", times="year").plot_data(), "series")
broods = [brood.rename(dose) for dose, brood in example("nitrofen").groupby("dose")["offspring"]]
doses = er.step_down_trend(*broods, alternative="decreasing")
save(doses.plot(xlabel="dose", ylabel="offspring"), "doses")
designs = er.one_way_designs(3, 20, 3, equal=True)
save(er.plot_calibration(er.calibrate("kruskal", designs)), "sizes")

"""The calls behind the files in tests/stored, and a listing of everything that users can name.

`python tests/released.py FOLDER` writes the files with whichever exactrank is installed. A folder
named for a release was written by that release, and is never written again.
"""

import base64
import contextlib
import dataclasses
import importlib
import inspect
import io
import json
import pickle
import re
import sys
import zlib
from pathlib import Path

import numpy as np
import pandas as pd

import exactrank as er
from exactrank.cli import main
from exactrank.procedures.registry import find

SAMPLES = [1, 5, 3, 3], [4, 8, 9], [2, 7, 10, 12]
TABLE = [[1.5, 2, 3], [2, 6, 4], [0, 3, 9], [4, 4, 7], [2, 1, 8]]
HOLED = [[1, 2, np.nan], [np.nan, 4, 5], [0, 3, 9], [2, np.nan, 7], [3, 3, 8]]
SPREAD = [np.arange(25) * 1.1, np.arange(30) + 7.05]
RESULTS = {
    "kruskal": lambda: er.kruskal(*SAMPLES, labels="abc"),
    "one-sided": lambda: er.ansari(*SAMPLES[:2], alternative="less"),
    "lepage": lambda: er.lepage(*SAMPLES, scores="klotz"),
    "function": lambda: er.score_test(*SAMPLES, scores=[lambda u: u**3, "normal"]),
    "jonckheere": lambda: er.jonckheere(*SAMPLES, alternative="two-sided"),
    "median_trend": lambda: er.median_trend(*SAMPLES, weights=[1, 2**0.5, 3]),
    "friedman": lambda: er.friedman(TABLE),
    "page": lambda: er.page(TABLE, alternative="decreasing"),
    "sen": lambda: er.sen(np.stack([TABLE, np.square(TABLE) % 5], axis=2)),
    "skillings_mack": lambda: er.skillings_mack(HOLED),
    "skillings_mack_trend": lambda: er.skillings_mack_trend(HOLED),
    "monte_carlo": lambda: er.mood(*SAMPLES, method="monte_carlo", n_resamples=999, rng=1),
    "spectral": lambda: er.kruskal(*SPREAD, method="spectral"),
    "bounded": lambda: er.van_der_waerden(*SPREAD, method="bounded", bound_width=1e-4),
    "asymptotic": lambda: er.klotz(*SAMPLES, method="asymptotic"),
    "underflow": lambda: er.page([[1, 2, 3, 4]] * 230),
}
FROM_RESULTS = list(RESULTS)[:11]
SAMPLED = {"method": "monte_carlo", "n_resamples": 999}
# Each has two tasks, and its stored checkpoint holds the first.
STUDIES = {
    "table": lambda **more: er.critical_table("mood", [(3, 4), (4, 4)], **SAMPLED, **more),
    "ties": lambda **more: er.calibrate("kruskal", [(2, 4), (3, 3)], ties=[2, 1, 3], **more),
    "scores": lambda **more: er.critical_table("score_test", "4,4..5", scores=np.log, **more),
    "pairwise": lambda **more: er.critical_table(
        "kruskal", [RESULTS["kruskal"](), RESULTS["kruskal"]().null], pairwise=True, **more
    ),
    "power": lambda **more: er.power(
        "lepage", "4,4..5", [0, 2], distribution="t:3", n_simulations=200, **more
    ),
    **{
        f"result-{name}": lambda name=name, **more: er.critical_table(
            (result := RESULTS[name]()).test, [result, result], 0.2, **more
        )
        for name in FROM_RESULTS
    },
}
INTERNAL = {
    "exactrank.model.score_model": ["centred_scores"],
    "exactrank.model.scores": ["Score", "tied_scores"],
    "exactrank.model.statistics": ["quadratic"],
    "exactrank.procedures.registry": ["Procedure", "register"],
}


def parameters(function):
    """Each parameter as [name, kind, default], in order."""
    try:
        listed = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    return [[p.name, p.kind.name, re.sub(r" at 0x\w+", "", repr(p.default))] for p in listed]


def flags(command):
    printed = io.StringIO()
    with contextlib.redirect_stdout(printed), contextlib.suppress(SystemExit):
        main([*command.split(), "--help"])
    options = [line.split("  ")[1] for line in printed.getvalue().splitlines() if line[:3] == "  -"]
    return sorted(set(re.findall(r"(?<![\w-])--?[a-z][a-z-]*", " ".join(options))))


def names():
    """Signatures, which may grow at their ends, and sets of names, which may grow."""
    public = {name: getattr(er, name) for name in er.__all__}
    for module, own in INTERNAL.items():
        public |= {name: getattr(importlib.import_module(module), name) for name in own}
    result = RESULTS["kruskal"]()
    sets = {f"flags of {c}": flags(c) for c in ("", "test", "table", "calibrate", "power", "list")}
    for item in (result, result.null, result.pairwise(), result.null.critical_value()):
        kind = type(item).__name__
        sets[kind] = [name for name in dir(item) if not name.startswith("_")]
        for name in set(sets[kind]) - {field.name for field in dataclasses.fields(item)}:
            if inspect.isfunction(getattr(type(item), name)):
                public[f"{kind}.{name}"] = getattr(type(item), name)
    sets |= {
        "tests": list(er.available_tests()),
        "Tail": list(result.null.tail(1)._fields),
        "result JSON": list(result.to_dict()),
        "comparisons JSON": list(result.pairwise().to_dict()),
        "comparisons JSON row": list(result.pairwise().to_dict()["table"][0]),
        "comparisons columns": list(result.pairwise().table),
        "asymptotic power columns": list(er.asymptotic_power("kruskal", [4, 4])),
        **{f"{name} columns": list(STUDIES[name]()) for name in ("table", "ties", "power")},
    }
    return {
        "signatures": {name: parameters(public[name]) for name in sorted(public)},
        "sets": sets,
    }


def stored_objects():
    results = {name: run() for name, run in RESULTS.items()}
    null = results["jonckheere"].null
    return {
        "results": results,
        "comparisons": [results[name].pairwise() for name in ("lepage", "sen", "monte_carlo")],
        "null": er.null_distribution("friedman", er.complete_blocks(3, 4), [1, 2]),
        "tail": null.tail(30.0),
        "cut": null.critical_value(0.1),
        "procedure": find("sen"),
    }


def later_objects():
    """Of the kinds that the first release lacked."""
    x, y = [1, 4, 4, 9, 3, 7], [2, 2, 6, 1, 3, 0]
    results = [
        er.wilcoxon(x, y),
        er.mannwhitneyu(x, y, two_sided="doubled", continuity=True),
        er.spearman(x, y),
        er.kendall(x, y),
        er.logrank(x, y, events=[[1, 0, 1] * 2] * 2),
    ]
    comparisons = [
        er.kruskal(*SAMPLES).pairwise(control=1, ranking="pairwise", alternative="less"),
        er.friedman(TABLE).pairwise(ranking="pairwise", step_down=True),
    ]
    return [*results, *comparisons]


def newest_objects():
    """Of the kinds that the second release lacked."""
    x, y, z = [1, 4, 4, 9, 3, 7], [2, 2, 6, 1, 3, 0], [8, 5, 9, 12]
    tables = [[[3, 1], [1, 4]], [[5, 2], [2, 2]]]
    return [
        er.fisher_exact([[3, 1, 2], [0, 4, 1]]),
        er.mantel_haenszel(tables),
        er.mcnemar(tables[1]),
        er.ks_2samp(x, y),
        er.anderson_ksamp(x, y, z),
        er.brunnermunzel(x, y),
        er.mann_kendall([3, 1, 4, 1, 5, 9], seasons=[1, 2] * 3),
        er.pettitt(x),
        er.shirley(y[:3], x[:3], z),
        er.jonckheere(x, y, strata=[[1, 2] * 3] * 2),
        er.step_down_trend(y, x, z),
    ]


def cautioned_objects():
    """Of the kinds that the third release lacked."""
    x, y, z = [8, 5, 9, 12], [1, 4, 4, 9], [2, 2, 1, 0]
    return [
        er.step_down_trend(x, y, z),
        er.chi2_contingency([[4, 0], [3, 0]], continuity=True),
        er.fligner(x, y, z, method="monte_carlo", n_resamples=99, rng=1).pairwise(),
    ]


def trial_objects():
    """Results with margins, covariates, stretches or litters, and an experiment's table."""
    x, y = [8, 5, 9, 12, 7, 6], [1, 4, 4, 9, 3, 5]
    plots = pd.DataFrame({"y": x + y, "A": list("aaabbb") * 2, "B": list("uuuuuuvvvvvv")})
    return [
        er.risk_ratio((7, 2), (15, 18), equivalence=(0.5, 40)),
        er.zelen([[[8, 3], [2, 7]], [[2, 6], [5, 3]]]),
        er.mannwhitneyu(x, y, mu=-1, alternative="greater", covariates=[y, x]),
        er.mann_kendall(y + x, block_length=2),
        er.cochran_armitage([[5, 0], [4, 1], [2, 3], [1, 5]], [0, 0, 1, 1], cluster=True),
        er.factorial(plots, "y", ["A", "B"], rng=1),
    ]


def study_table():
    columns = {"arm": list("aabbab"), "age": [31, 45, 52, 60, 38, 41], "sex": list("fmffmm")}
    return er.compare(pd.DataFrame(columns), "arm", adjust="holm")


def write_later_pickle(folder, objects):
    packed = zlib.compress(pickle.dumps(objects), 9)
    (folder / "objects.pickle.zlib.b64").write_bytes(base64.encodebytes(packed))
    (folder / "objects.jsonl").write_text(
        "".join(json.dumps(one.to_dict()) + "\n" for one in objects)
    )


def write_pickle(folder):
    objects = stored_objects()
    packed = zlib.compress(pickle.dumps(objects), 9)
    (folder / "objects.pickle.zlib.b64").write_bytes(base64.encodebytes(packed))
    shown = [*objects["results"].values(), *objects["comparisons"]]
    lines = [json.dumps(item.to_dict()) + "\n" for item in shown]
    (folder / "objects.jsonl").write_text("".join(lines))


def write_checkpoints(folder):
    def stop_after_one(done, total):
        if done == 1:
            raise KeyboardInterrupt

    for name, study in STUDIES.items():
        with contextlib.suppress(KeyboardInterrupt):
            study(checkpoint=folder / f"{name}.jsonl", progress=stop_after_one)


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    (folder / "checkpoints").mkdir(parents=True)
    write_pickle(folder)
    write_checkpoints(folder / "checkpoints")
    (folder / "names.json").write_text(json.dumps(names()) + "\n")

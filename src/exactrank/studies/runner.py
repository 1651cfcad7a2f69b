"""Runs a study's tasks here or on an executor, with progress and a checkpoint."""

from collections.abc import Callable, Generator, Mapping
from concurrent.futures import as_completed
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np

from ..inference.settings import MethodOptions, Settings
from ..procedures.options import SETTINGS, QuestionOptions, split
from ..procedures.registry import Procedure
from ..system.executors import as_executor, sendable
from ..system.progress import reporting
from .designs import Subject, as_test, identity_of, levels, subject
from .entrants import Entrant, is_listed, list_entrants
from .journal import Journal, Rows

WHOLE_NUMBERS = ("df", "n_resamples", "seed", "adequate_from", "step")


class StudyOptions(MethodOptions, QuestionOptions, total=False):
    control: Any
    ranking: Literal["joint", "pairwise"]
    step_down: bool
    protected: bool
    executor: Any
    checkpoint: Any


class Task(NamedTuple):
    function: Callable[..., Rows]
    arguments: tuple
    columns: dict[str, Any]  # added to each of its rows, also to those that a checkpoint holds


def as_frame(finished: dict[int, Rows]) -> Any:
    import pandas as pd

    frame = pd.DataFrame([row for task in sorted(finished) for row in finished[task]])
    return frame.astype({name: "Int64" for name in WHOLE_NUMBERS if name in frame})


class Study:
    """It keeps the keywords that all studies share, and its `options` are the rest."""

    def __init__(self, name: str, keywords: Mapping[str, Any]):
        shared, rest = split(keywords, ["executor", "checkpoint", "on_rows", "paired"])
        settings, self.options = split(rest, SETTINGS)
        self.name, self.keywords = name, keywords
        self.checkpoint, self.on_rows = shared.get("checkpoint"), shared.get("on_rows")
        self.executor = as_executor(shared.get("executor"))
        self.seeded = settings.get("rng") is not None
        self._asked, self.settings = settings, Settings.check(**settings)
        self.settings.warn_of_unused()

    def settings_for(self, *key: int, **of_test: Any) -> Settings:
        """Return the settings with a seed that depends on the study's seed and the key alone.

        One test's own settings take the place of the study's.
        """
        settings = self.settings
        if of_test:
            settings = Settings.check(**{**self._asked, **of_test, "rng": settings.seed})
            asked = {name: getattr(settings, name) for name in ["method", *of_test]}
            Settings(**asked).warn_of_unused()
        seed = np.random.SeedSequence(self.settings.seed, spawn_key=key).generate_state(
            1, np.uint64
        )
        workers = settings.workers or (1 if self.executor else None)
        return replace(settings, seed=int(seed[0] >> 11), workers=workers, progress=False)

    def _results(self, tasks: dict[int, Task]) -> Generator[tuple[int, Rows], None, None]:
        if self.executor is None:
            for index in list(tasks):
                function, arguments, _ = tasks.pop(index)  # so that its tables are freed
                yield index, function(*arguments)
            return
        futures = {}
        try:
            for index in list(tasks):
                function, arguments, _ = tasks.pop(index)
                futures[self.executor.submit(sendable(partial(function, *arguments)))] = index
            for future in as_completed(futures):
                yield futures[future], future.result()
        finally:
            for future in futures:
                future.cancel()

    def run_over_laws(
        self,
        rows: Callable[[Subject, list[float]], Rows],
        test: Any,
        designs: Any,
        alpha: Any,
        ties: Any,
        pairwise: bool,
        identify: Callable[[Subject], dict[str, Any]] | None = None,
    ) -> Any:
        """Run `rows` on the null law of each design.

        From the first, `identify` gives what else a checkpoint must know the study by.
        """
        alphas, is_several = levels(alpha), is_listed(test)
        entrants = list_entrants(test) if is_several else [Entrant("", test, {})]
        if others := [e.name for e in entrants if is_several and not isinstance(e.test, Procedure)]:
            raise ValueError(
                f"{others[0]} is no test of ours, so its null law is not known. Give its statistic "
                "to rank_statistic, or simulate its size with power_study"
            )
        chosen = [as_test(entrant.test, designs, self.keywords, ties) for entrant in entrants]

        def subject_of(number: int, index: int) -> Subject:
            (procedure, listed), entrant = chosen[number], entrants[number]
            settings, options = split(self.options | entrant.options, SETTINGS)
            is_pairwise = options.pop("pairwise", pairwise)
            item = subject(
                procedure,
                listed[index],
                ties,
                is_pairwise,
                self.settings_for(index, **settings),
                options,
            )
            name = f"{entrant.name} pairwise" if pairwise else entrant.name
            return item._replace(columns=item.columns | {"test": name}) if is_several else item

        def list_tasks() -> list[Task]:
            subjects = (
                subject_of(number, index)
                for number, (_, listed) in enumerate(chosen)
                for index in range(len(listed))
            )
            return [Task(rows, (item, alphas), item.described) for item in subjects]

        tests = [identity_of(procedure, listed[0]) for procedure, listed in chosen]
        identity = tests[0] | {"designs": chosen[0][1], "alpha": alphas, "ties": ties}
        if is_several:
            identity["tests"] = [tests, [[entrant.name, entrant.options] for entrant in entrants]]
        if identify and self.checkpoint is not None:
            identity |= identify(subject_of(0, 0))
        return self.run({**identity, "pairwise": pairwise}, list_tasks)

    def run(self, identity: dict[str, Any], list_tasks: Callable[[], list[Task]]) -> Any:
        """`identity` holds the study's own arguments that decide its rows."""
        tasks, journal = dict(enumerate(list_tasks())), None  # bad input fails before any file
        total, settings = len(tasks), self.settings
        columns = [task.columns for task in tasks.values()]

        def described(index: int, rows: Rows) -> Rows:
            return [row | columns[index] for row in rows]

        if self.checkpoint is not None:
            journal = Journal(
                self.checkpoint,
                {
                    "study": self.name,
                    **identity,
                    **self.options,
                    "method": settings.method,
                    "n_resamples": settings.n_resamples,
                    "bound_width": settings.bound_width,
                    **({"precision": settings.precision} if settings.precision else {}),
                    "rng": str(settings.seed) if self.seeded else None,
                },
                settings.seed,
            )
        try:
            stored = journal.finished if journal else {}
            finished = {index: described(index, rows) for index, rows in stored.items()}
            if journal and journal.seed != settings.seed:
                self.settings = replace(settings, seed=journal.seed)
                tasks = dict(enumerate(list_tasks()))
            tasks = {index: task for index, task in tasks.items() if index not in finished}
            with (
                reporting(settings.progress, self.name.capitalize()) as report,
                closing(self._results(tasks)) as results,
            ):
                if report:
                    report(len(finished), total)
                for index, rows in results:
                    if journal:
                        journal.add(index, rows)
                    finished[index] = described(index, rows)
                    if self.on_rows:
                        self.on_rows(lambda: as_frame(finished))
                    if report:
                        report(len(finished), total)
        finally:
            if journal:
                journal.close()
        frame = as_frame(finished)
        frame.attrs["seed"] = self.settings.seed
        return frame

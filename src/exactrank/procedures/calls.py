"""How the arguments of a named test reach the steps of run.py, or a batch."""

import functools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..design.inputs import containers as reading
from ..design.inputs import habits
from ..glossary import UNSET
from .features.batch import on_features
from .options import BatchOptions, DataOptions
from .parsing import parse_call
from .quick import Question
from .registry import Procedure
from .results.result import Result
from .run import observe, observe_samples, run_test

OF_DATA = tuple(DataOptions.__annotations__)
OF_GROUPS = "strata", "covariates"  # Only tests of independent groups take these.
OF_BATCHES = *OF_DATA, *BatchOptions.__annotations__


def on_one_or_many(
    procedure: Procedure, samples: Sequence[Any], keywords: Mapping[str, Any]
) -> Any:
    unused = {name for name in OF_GROUPS if keywords.get(name) is None}
    keywords = {name: given for name, given in keywords.items() if name not in unused}
    if question := Question.of(procedure, keywords, len(samples), OF_BATCHES):
        return question.answer(samples, functools.partial(_in_full, procedure, keywords))
    return _in_full(procedure, keywords, samples)


def _in_full(procedure: Procedure, keywords: Mapping[str, Any], samples: Sequence[Any]) -> Any:
    call = parse_call(
        procedure, keywords, [*OF_BATCHES, *(OF_GROUPS if not procedure.needs.blocked else [])]
    )
    if call.axis is None:
        samples = [np.ravel(sample) for sample in samples]
    elif call.axis is not UNSET and (max(map(np.ndim, samples)) > 1 or call.axis not in (0, -1)):
        if call.strata is not None:
            raise ValueError("strata is for one feature; use analyze_many with block=")
        if keywords.get("covariates") is not None:
            raise ValueError("covariates is for one feature at a time")
        return on_features(procedure, samples, call)
    if call.adjust is not None or call.executor is not None:
        raise ValueError("adjust and executor are for many features; give arrays of them, and axis")
    return run_test(procedure, observe_samples(procedure, samples, call), call)


def on_samples(
    procedure: Procedure, samples: Sequence[Any], common: Mapping[str, Any], **tested: Any
) -> Result:
    if len(samples) < 2:
        raise ValueError(
            f"{procedure.name} needs at least two groups, each as its own argument; "
            f"got {len(samples)}. For a list of groups, call {procedure.name}(*groups)"
        )
    return on_one_or_many(procedure, samples, {**common, **tested})


def on_subject_tables(
    procedure: Procedure, samples: Sequence[Any], keywords: Mapping[str, Any]
) -> Result:
    """Each sample is subjects × responses."""
    call = parse_call(procedure, keywords, [*OF_DATA, *OF_GROUPS])
    rows, responses = reading.of_subject_tables(samples, call.labels)
    if call.covariates:
        firsts = [np.zeros(len(sample)) for sample in samples]
        rows = rows._replace(
            covariates=reading.of_samples(firsts, None, call.nan_policy, call.covariates).covariates
        )
    return run_test(procedure, observe(procedure, rows, call), call, responses)


def on_pairs(
    procedure: Procedure, x: Any, y: Any, common: Mapping[str, Any], **tested: Any
) -> Result:
    return on_one_or_many(procedure, [x] if y is None else [x, y], {**common, **tested})


def on_blocks(
    procedure: Procedure,
    values: Any,
    treatments: Any,
    blocks: Any,
    common: Mapping[str, Any],
    **tested: Any,
) -> Result:
    call = parse_call(procedure, {**common, **tested}, OF_DATA)
    if (treatments is None) != (blocks is None):
        raise ValueError(
            "give both treatments and blocks, or neither and one array of blocks × treatments. "
            + habits.samples_advice(procedure.name)
        )
    rows = reading.of_blocks(values, treatments, blocks, call.labels, call.covariates)
    if treatments is not None:
        habits.check_not_samples(procedure.name, rows, procedure.needs.complete)
    return run_test(procedure, observe(procedure, rows, call), call)

"""An automatic pool from end to end: read the series, estimate each model, and say why."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from gsmar_pp._util.arrays import Array, runs
from gsmar_pp._util.caveats import Caveat, Code
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.wording import join_words
from gsmar_pp.data import dates
from gsmar_pp.data.repairs import OUTLYING, TAMED, Treatment, filled, in_units
from gsmar_pp.data.sample import Sample
from gsmar_pp.estimation.automatic.members import Member, estimated, random_walk
from gsmar_pp.estimation.automatic.recipes import recipes
from gsmar_pp.estimation.automatic.traits import Reading, read

MOST_SERIES = 8
FEWEST_VALUES = 3

# Says why a member's forecast explodes, or nothing. It needs paths, which are made in another layer.
Guard = Callable[[Member], str]


class Decision(NamedTuple):
    """A row of the table of reasons."""

    variable: str
    question: str
    answer: str
    reason: str


@dataclass(frozen=True, eq=False)
class Choices:
    """What an automatic pool has beyond its members and weights."""

    treatments: tuple[Treatment, ...]
    purposes: tuple[str, ...]
    decisions: tuple[Decision, ...]
    left_out: tuple[tuple[str, str], ...]  # the purpose of a model, and why
    seed: int


class Chosen(NamedTuple):
    members: list[Member]
    weights: Array
    choices: Choices
    warnings: list[Caveat]


def choose(data: Sample, guard: Guard, seed: int, jobs: int = 1) -> Chosen:
    """From raw levels, which may have gaps."""
    _check(data)
    levels = filled(data)
    reading = read(levels)
    members, weights, purposes, left_out = [], [], [], []
    for recipe in recipes(reading):
        try:
            member = estimated(recipe, reading, levels, seed, jobs)
            why_not = guard(member)
        except (InputError, np.linalg.LinAlgError) as error:
            why_not = str(error).split(". ")[0].rstrip(".")
        if why_not:
            left_out.append((recipe.purpose, why_not[0].lower() + why_not[1:]))
            continue
        members.append(member)
        weights.append(recipe.weight)
        purposes.append(recipe.purpose)
    warnings = []
    falls_back = not members
    if falls_back:
        members, weights, purposes = [random_walk(levels, reading.terms)], [1], ["a random walk"]
        warnings.append(_fallback_warning(levels, left_out[0][1]))
    treatments = tuple(member.treatment for member in members)
    warnings += last_value_warnings(levels, treatments[0])
    decisions = _decisions(data, levels, reading, treatments[0])
    if falls_back:  # the walk has its own transform
        decisions = tuple(own for own in decisions if own.question not in ("logs", "differences"))
    choices = Choices(treatments, tuple(purposes), decisions, tuple(left_out), seed)
    return Chosen(members, np.divide(weights, sum(weights)), choices, warnings)


def _check(data: Sample) -> None:
    if data.frame.shape[1] > MOST_SERIES:
        raise InputError(
            f"autofit models up to {MOST_SERIES} series together, and these are "
            f"{data.frame.shape[1]:,}. Choose some (--columns), or forecast each alone with "
            "gs.forecast_each (--each)."
        )
    if (count := int(data.complete.sum())) < FEWEST_VALUES:
        raise InputError(
            f"A forecast needs at least {FEWEST_VALUES} complete rows, and there are {count}."
        )


def _fallback_warning(levels: Sample, cause: str) -> Caveat:
    remedy = " Try each series alone, with gs.forecast_each." if levels.frame.shape[1] > 1 else ""
    return Caveat(
        Code.FALLBACK,
        f"No mixture could be fitted: {cause}. The forecast is a random walk with normal errors, "
        f"and its bands are rough.{remedy}",
    )


def last_value_warnings(levels: Sample, treatment: Treatment) -> list[Caveat]:
    """No model can tell a jump that lasts from a slip of the pen."""
    last = levels.forecast_start - 1
    is_outlier = treatment.yardstick.outliers(in_units(levels.values, treatment.kinds))[last]
    if not is_outlier.any():
        return []
    return [
        Caveat(
            Code.OUTLIERS,
            f"The last value of {join_words(map(repr, levels.frame.columns[is_outlier]))}, at "
            f"{dates.label(levels.frame.index[last])}, is a gross outlier. The forecast goes on from it, "
            "and its bands may be too narrow. Check the value.",
        )
    ]


def _decisions(
    data: Sample, levels: Sample, reading: Reading, treatment: Treatment
) -> tuple[Decision, ...]:
    index = data.frame.index
    outliers = treatment.yardstick.outliers(in_units(levels.values, treatment.kinds))
    gaps = np.isnan(data.values) & ~np.isnan(levels.values)
    found = []
    for i, (name, traits) in enumerate(zip(data.frame.columns, reading.series, strict=True)):
        reasons = dict(traits.reasons)
        if outliers[:, i].any():
            reasons["outliers"] = (
                f"{outliers[:, i].sum():,} cut to {TAMED} deviations",
                f"they lie beyond {OUTLYING}, at {_latest(index[outliers[:, i]])}",
            )
        if gaps[:, i].any():
            firsts = index[runs(gaps[:, i])[:, 0]]
            reasons["gaps"] = (
                f"{gaps[:, i].sum():,} filled by straight lines",
                f"values are missing from {_latest(firsts)}",
            )
        found += [Decision(name, question, *reason) for question, reason in reasons.items()]
    return tuple(found)


def _latest(labels: pd.Index) -> str:
    return join_words(map(dates.label, labels[::-1]), most=3)


def moved(choices: Choices, old: Sample, new: Sample) -> Choices:
    """For other data, whose seasons go on from the old ones'."""
    treatments = (
        replace(own, terms=own.terms.moved(old.axis, new.axis)) for own in choices.treatments
    )
    return replace(choices, treatments=tuple(treatments))

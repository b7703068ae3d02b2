"""The data and the weights of a linear pool: a mixture of several models' forecast distributions."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.wording import join_words
from gsmar_pp.data import dates
from gsmar_pp.data.sample import Sample
from gsmar_pp.dynamics.predictor import Predictor

_FEWEST_STACKED = 10
_MOST_STEPS = 20_000
_SETTLED = 1e-6  # how much the mean log score may still fall short of its highest
_NEGLIGIBLE = 1e-4


def common_data(
    samples: Sequence[Sample], names: Sequence[str], excludes_any: bool = False
) -> Sample:
    """The longest of them, before any transform. It excludes the dates that all do, or that any does."""
    given = [sample.as_given for sample in samples]
    for name, other in zip(names[1:], given[1:], strict=True):
        if difference := _difference(given[0], other):
            raise InputError(
                f"{name} is not of the same data as {names[0]}: {difference}. Give each model the "
                "same levels, and any differences or logs as transform=."
            )
    longest = max(given, key=lambda sample: len(sample.frame))
    excluded = longest.excluded.copy()
    for sample in given:
        own = excluded[-len(sample.frame) :]
        own[:] = own | sample.excluded if excludes_any else own & sample.excluded
    return replace(Sample.of(longest.frame, longest.axis), excluded=excluded)


def _difference(first: Sample, second: Sample) -> str:
    """One may start later, as a difference does."""
    count = min(len(first.frame), len(second.frame))
    ours, theirs = first.frame.iloc[-count:], second.frame.iloc[-count:]
    if list(ours) != list(theirs):
        return f"it has {join_words(map(repr, theirs))}, and not {join_words(map(repr, ours))}"
    if not ours.index.equals(theirs.index):
        spans = [dates.sample_span(sample.frame.index) for sample in (second, first)]
        return "its dates ({}) do not end as the other's do ({})".format(*spans)
    differs = ~np.isclose(ours, theirs, rtol=1e-12, atol=0, equal_nan=True).all(axis=1)
    return f"their values differ at {dates.labels(ours.index[differs])}" if differs.any() else ""


def pooled(predictors: Sequence[Predictor], weights: Array, data: Sample) -> Predictor:
    """Of the data as they were given."""
    terms = [
        term._replace(weight=weight * term.weight)
        for predictor, weight in zip(predictors, weights, strict=True)
        for term in predictor.terms
        if weight
    ]
    return Predictor(terms, data, in_levels=True)


def stacking_weights(
    predictors: Sequence[Predictor], sizes: Sequence[int], data: Sample, part: slice = slice(None)
) -> Array:
    """Those with the best log score one step ahead, over that part of the data (Geweke and Amisano 2011).

    The models have seen those dates, so as in Akaike's criterion each loses its number of parameters.
    The steps are those of the EM algorithm.
    """
    count = len(predictors)
    rows = pooled(predictors, np.ones(count), data).rows()
    rows = rows[np.isin(rows, np.arange(-len(data.frame), 0)[part])]
    if len(rows) < _FEWEST_STACKED:
        raise InputError(
            f"Stacking needs {_FEWEST_STACKED} dates that every member forecasts, and there are "
            f'{len(rows)}. Use weights="equal".'
        )
    logs = np.array([pooled([own], np.ones(1), data).log_scores(rows) for own in predictors])
    logs -= np.divide(sizes, len(rows))[:, None]
    densities = np.exp(logs - logs.max(axis=0))
    weights = np.full(count, 1 / count)
    for _ in range(_MOST_STEPS):
        gradient = densities @ (1 / (weights @ densities)) / len(rows)
        weights *= gradient
        if gradient.max() < 1 + _SETTLED:
            break
    weights[weights < _NEGLIGIBLE] = 0
    return weights / weights.sum()


def path_counts(weights: Array, total: int) -> np.ndarray:
    """Whole numbers in those proportions, each within 1 of its share."""
    return np.diff(np.round(total * weights.cumsum() / weights.sum()), prepend=0).astype(int)

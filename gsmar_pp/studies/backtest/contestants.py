"""From the arguments `model` and `benchmark` to forecasters that are scored in the same units."""

from dataclasses import replace
from typing import Any, NamedTuple

from gsmar_pp._util.errors import InputError
from gsmar_pp.api.model import GSMAR, likelihood_of
from gsmar_pp.api.pool import Pool, record_of
from gsmar_pp.api.results import Results
from gsmar_pp.core.constraints import Constraints
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.priors.settings import optional_priors
from gsmar_pp.core.spec import Spec
from gsmar_pp.data.repairs import Treatment, filled
from gsmar_pp.display.study_tables import linear_name
from gsmar_pp.dynamics.pooling import common_data
from gsmar_pp.estimation.automatic.choice import FEWEST_VALUES
from gsmar_pp.estimation.automatic.members import spans_within
from gsmar_pp.estimation.automatic.recipes import recipes
from gsmar_pp.estimation.automatic.traits import read
from gsmar_pp.studies.backtest.forecasters import Automatic, Forecaster, OneModel, Pooled
from gsmar_pp.studies.backtest.schedule import first_target

MODELS = (GSMAR, Results, Pool)


class Contestants(NamedTuple):
    forecasters: tuple[Forecaster, ...]
    adds_linear: bool
    names: dict[str, str]  # by the label in the tables


def contestants(model: Any, benchmark: Any, priors: Any, start: Any) -> Contestants:
    """A benchmark that is no model holds the user's own forecasts."""
    if not isinstance(model, MODELS):
        raise InputError(
            f"model must be a gs.GSMAR, its Results or a Pool, not {type(model).__name__}."
        )
    ours = _forecaster(model, priors)
    if isinstance(benchmark, MODELS):
        theirs = _forecaster(benchmark, None)
        name = theirs.name if theirs.name != ours.name else f"the other {theirs.name}"
        return Contestants(_alike(ours, theirs), False, {"mixture": ours.name, "benchmark": name})
    if benchmark is not None:
        return Contestants((ours,), False, {"mixture": ours.name, "benchmark": "your forecasts"})
    if not isinstance(model, Pool):
        spec = likelihood_of(model.model if isinstance(model, Results) else model).spec
        return Contestants((ours,), True, {"mixture": ours.name, "linear": linear_name(spec)})
    linear = _linear_of(model, start).on(ours.data)
    return Contestants(
        (ours, linear), False, {"mixture": ours.name, "linear": linear_name(linear.spec)}
    )


def _one_model(likelihood: Likelihood, own: Any, priors: Any) -> OneModel:
    chosen = optional_priors(own if priors is None else priors)
    return OneModel(likelihood.spec, likelihood.sample, chosen, likelihood.sample)


def _forecaster(model: GSMAR | Results | Pool, priors: Any) -> Forecaster:
    if isinstance(model, GSMAR):
        return _one_model(likelihood_of(model), None, priors)
    if isinstance(model, Results):
        return _one_model(likelihood_of(model.model), model.priors, priors)
    record = record_of(model)
    if record.choices is not None:
        if priors is not None:
            raise InputError(
                "autofit sets its own priors, so leave priors out (--map, --shrinkage)."
            )
        return Automatic(record.data)
    is_stacked = record.weighting == "stacking"
    is_used = (record.weights > 0) | is_stacked
    members = tuple(
        _one_model(likelihood_of(member.model), member.priors, priors)
        for member, used in zip(model.members, is_used, strict=True)
        if used
    )
    return Pooled(members, None if is_stacked else record.weights[is_used], record.data).on(
        record.data
    )


def _linear_of(pool: Pool, start: Any) -> OneModel:
    """With the order, transform and regressors of the first member, and with no outlier tamed.

    Of an automatic pool, that is the first member of the first window, which has not seen the future.
    """
    record = record_of(pool)
    first = record.members[0].likelihood
    sample, p = first.sample, first.spec.p
    if record.choices is not None:
        levels = filled(record.data)
        rows = max(first_target(levels.axis, start), FEWEST_VALUES)
        reading = read(levels.rows(slice(rows)))
        recipe = recipes(reading)[0]
        sample = Treatment.plain(recipe.kinds, reading.terms).sample(levels)
        p = spans_within(recipe, rows - 1)[-1]
    spec = Spec(
        first.spec.d, p, 1, 0, True, "intercept", Constraints(), len(sample.regressor_names)
    )
    return OneModel(spec, sample, None, sample)


def _alike(ours: Forecaster, theirs: Forecaster) -> tuple[Forecaster, Forecaster]:
    """Two models of the same transform stay in its units, and all else is scored in levels."""
    data = common_data([ours.data, theirs.data], ["the model", "The benchmark"], excludes_any=True)
    if not (isinstance(ours, OneModel) and isinstance(theirs, OneModel)):
        return ours.on(data), theirs.on(data)
    kinds = [own.sample.levels and own.sample.levels.kinds for own in (ours, theirs)]
    if kinds[0] != kinds[1]:
        return ours.on(data), theirs.on(data)
    data = replace(ours.sample, excluded=data.excluded[-len(ours.sample.frame) :])
    return replace(ours, data=data), replace(theirs, data=data)

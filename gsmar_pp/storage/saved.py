"""A fit, a posterior or a bootstrap to a file and back: what is kept, and how it is checked when it is read.

`archive` is the container, and `plain` and `plain_sample` convert the parts.
"""

from collections.abc import Iterable
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gsmar_pp._util.arguments import position
from gsmar_pp._util.arrays import Array, frozen
from gsmar_pp._util.caveats import Caveat, Code, warn
from gsmar_pp._util.dims import LAGGED, VARIABLE
from gsmar_pp._util.files import FilePath, writable
from gsmar_pp.bayes.chains import Chains
from gsmar_pp.bayes.posterior_sample import PosteriorSample
from gsmar_pp.core.constraints import Constraints
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.priors.settings import Priors
from gsmar_pp.core.spec import Spec
from gsmar_pp.data.sample import Sample
from gsmar_pp.estimation.bootstrap_record import BootstrapRecord
from gsmar_pp.estimation.estimate import Estimate
from gsmar_pp.estimation.heritage import Heritage
from gsmar_pp.estimation.search.record import SearchRecord
from gsmar_pp.storage.archive import write_archive
from gsmar_pp.storage.damage import DamageError, Fields
from gsmar_pp.storage.migration import typed_notes, typed_record
from gsmar_pp.storage.plain import (
    flaws_from,
    plain_record,
    plain_spec,
    plain_warnings,
    record_from,
    spec_from,
    warnings_from,
)
from gsmar_pp.storage.plain_sample import plain_sample, sample_from

_MODE_COLUMNS = ("mass", "mass_error", "laplace_mass", "loglik", "draws")

# Saving


def write(path: FilePath, content: dict[str, Any], sample: Sample) -> Path:
    """`content` holds that sample as its "data"."""
    file = writable("path", path)
    write_archive(file, content)
    frequency = getattr(sample.frame.index, "freq", None)
    if frequency is not None and content["data"]["index"]["frequency"] is None:
        warn(
            Code.CALENDAR_NOT_SAVED,
            f"The file keeps the dates but not their calendar, {frequency}, "
            "so forecasts from it may have other dates.",
        )
    return file


def save_model(path: FilePath, saved: Estimate | PosteriorSample) -> Path:
    return write(path, plain_model(saved), saved.likelihood.sample)


def plain_model(saved: Estimate | PosteriorSample) -> dict[str, Any]:
    kind = "fit" if isinstance(saved, Estimate) else "posterior"
    own = _plain_estimate(saved) if isinstance(saved, Estimate) else _plain_posterior(saved)
    likelihood = saved.likelihood
    return {
        "kind": kind,
        "model": plain_spec(likelihood.spec),
        "data": plain_sample(likelihood.sample),
        **own,
    }


def save_bootstrap(path: FilePath, record: BootstrapRecord) -> Path:
    failures = [{"replicate": number, "reason": text} for number, text in record.failures.items()]
    replicates = {
        "numbers": record.numbers,
        "params": record.params,
        "failures": failures,
        "rounds": record.rounds,
        "seed": record.seed,
        "warnings": plain_warnings(record.warnings),
    }
    content = plain_model(record.estimate) | {"kind": "bootstrap", "replicates": replicates}
    return write(path, content, record.estimate.likelihood.sample)


def _plain_estimate(estimate: Estimate) -> dict[str, Any]:
    search = None if estimate.search is None else plain_record(estimate.search)
    priors = estimate.likelihood.priors
    return {
        "params": estimate.params,
        "mode": estimate.mode,
        "search": search,
        "priors": None if priors is None else vars(priors),
        "inherited": None if estimate.inherited is None else _plain_heritage(estimate.inherited),
    }


def _plain_heritage(heritage: Heritage) -> dict[str, Any]:
    rivals = np.array(heritage.rivals) if heritage.rivals else None
    return {"warnings": plain_warnings(heritage.warnings), "rivals": rivals}


def _plain_posterior(sample: PosteriorSample) -> dict[str, Any]:
    chains = sample.chains
    plain_chains = {
        "params": chains.params,
        "statistics": chains.statistics,
        "modes": {name: column.to_numpy() for name, column in chains.modes.items()},
        "divergent": chains.divergent,
        "thinning": chains.thinning,
        "warnings": plain_warnings(chains.warnings),
    }
    return {
        "chains": plain_chains,
        "priors": vars(sample.priors),
        "seed": sample.seed,
        "moved": sample.is_moved,
    }


# Reading


def read_model(content: Fields) -> Estimate | PosteriorSample | BootstrapRecord:
    """What one of the above wrote, in this or any earlier release."""
    spec = _read_spec(content.part("model"))
    version = content.value("version", int)
    likelihood = Likelihood(
        spec, sample_from(content.part("data"), spec.d, spec.regressors, version)
    )
    kind = content.value("kind", str)
    if kind == "fit":
        return _read_estimate(content, likelihood)
    if kind == "posterior":
        return _read_posterior(content, likelihood)
    if kind == "bootstrap":
        return _read_bootstrap(content.part("replicates"), _read_estimate(content, likelihood))
    raise DamageError(f"it holds the unknown kind {kind!r}")


def warn_of_order(file: Path, problem: str) -> None:
    warn(
        Code.ROW_ORDER,
        f"The rows in {file} are in an order that a new fit would refuse, and the estimates were "
        f"made on the rows in that order. {problem}",
    )


def _argument_names(kind: type) -> list[str]:
    return [field.name for field in fields(kind)]


def _read_spec(model: Fields) -> Spec:
    model.refuse_unknown(_argument_names(Spec))
    model.part("constraints").refuse_unknown(_argument_names(Constraints))
    model.whole_number("d", 1)
    for key in ("p", "gaussian", "student"):
        model.value(key, int)
    if "regressors" in model.content:
        model.whole_number("regressors", 0)
    model.value("conditional", bool)
    model.value("parametrization", str)
    spec = spec_from(model.content)
    # A model has turned names into positions before it is saved, and nothing checks them again.
    for selection in spec.constraints.ar_zeros or ():
        for series in (*selection.get(VARIABLE, ()), *selection.get(LAGGED, ())):
            position("A series in ar_zeros", series, spec.d)
    return spec


def _check_vectors(likelihood: Likelihood, vectors: Iterable[Array]) -> None:
    for vector in vectors:
        if likelihood.kernel.loglik(likelihood.vector(vector)) == -np.inf:
            raise DamageError("it holds parameters that have no likelihood")


def _read_estimate(content: Fields, likelihood: Likelihood) -> Estimate:
    params = content.array("params", None)
    _check_vectors(likelihood, [params])
    version = content.value("version", int)
    if not (version == 1 or content.is_null("priors")):
        likelihood = likelihood.with_priors(_read_priors(content.part("priors")))
        if likelihood.penalised.loglik(params) == -np.inf:
            raise DamageError("it holds parameters that its prior rules out")
    if content.is_null("search"):
        record = None
        n_maxima = 1
    else:
        record = _read_search(content.part("search"), likelihood, version)
        n_maxima = len(record.maxima)
    mode = position("Its mode", content.value("mode", int), n_maxima)
    inherited = None
    if version >= 4 and not content.is_null("inherited"):
        inherited = _read_heritage(content.part("inherited"), likelihood)
    return Estimate(likelihood, params, record, mode, inherited)


def _read_bootstrap(replicates: Fields, estimate: Estimate) -> BootstrapRecord:
    params = replicates.array("params", None, len(estimate.params))
    _check_vectors(estimate.likelihood, params)
    numbers = replicates.array("numbers", len(params))
    failures = {
        one.whole_number("replicate", 0): one.value("reason", str)
        for one in replicates.parts("failures")
    }
    if not len(params) or sorted([*numbers, *failures]) != list(
        range(len(numbers) + len(failures))
    ):
        raise DamageError("its replicates are not numbered in turn")
    return BootstrapRecord(
        estimate,
        numbers.astype(int),
        frozen(params),
        failures,
        rounds=None if replicates.is_null("rounds") else replicates.whole_number("rounds", 0),
        seed=replicates.whole_number("seed", 0),
        warnings=read_warnings(replicates),
    )


def _read_heritage(heritage: Fields, likelihood: Likelihood) -> Heritage:
    rivals: tuple[Array, ...] = ()
    if not heritage.is_null("rivals"):
        rivals = tuple(frozen(heritage.array("rivals", None, likelihood.kernel.n_params)))
        _check_vectors(likelihood, rivals)
    return Heritage(read_warnings(heritage), rivals)


def read_warnings(holder: Fields) -> tuple[Caveat, ...]:
    for warning in holder.parts("warnings"):
        warning.value("code", str)
        warning.value("text", str)
    return warnings_from(holder.content["warnings"])


def _read_search(search: Fields, likelihood: Likelihood, version: int) -> SearchRecord:
    if version < 4:
        search.list_of("reasons", str)
        search.list_of("notes", str)
        search = Fields(typed_record(search.content), "search")
    n_maxima = len(search.array("params", None, likelihood.kernel.n_params))
    search.array("logliks", n_maxima)
    if version > 1 or "log_priors" in search.content:
        search.array("log_priors", n_maxima)
    flaws = search.list_of("flaws", list)
    if not n_maxima == len(search.list_of("hits", int)) == len(flaws):
        raise DamageError("its lists of the maxima differ in length")
    if not all(_is_flaw(flaw, likelihood.spec) for own in flaws for flaw in own):
        raise DamageError("a maximum has an unknown flaw")
    search.whole_number("rounds", 0)
    if not search.is_null("seed"):
        search.whole_number("seed", 0)
    search.value("interrupted", bool)
    read_warnings(search)
    return record_from(search.content, likelihood)


def _is_flaw(plain: Any, spec: Spec) -> bool:
    """Whether it has the facts of a known kind, so that it can be worded and relabelled."""
    try:
        (flaw,) = flaws_from([plain])
        str(flaw.relabelled(np.arange(spec.regimes)))
    except (AttributeError, KeyError, OverflowError, TypeError, ValueError):
        return False
    return True


def _read_posterior(content: Fields, likelihood: Likelihood) -> PosteriorSample:
    chains = _read_chains(content.part("chains"), content.value("version", int))
    _check_vectors(likelihood.respecified(parametrization="mean"), np.concatenate(chains.params))
    priors = _read_priors(content.part("priors"))
    is_moved = content.value("version", int) >= 3 and content.value("moved", bool)
    return PosteriorSample(likelihood, chains, priors, content.whole_number("seed", 0), is_moved)


def _read_chains(chains: Fields, version: int) -> Chains:
    if version < 4:
        warnings = typed_notes(chains.list_of("notes", str))
        chains = Fields(chains.content | {"warnings": warnings}, "chains")
    params = np.asarray(chains.array("params", None, None, None), float)
    n_chains, n_draws, _ = params.shape
    statistics = chains.part("statistics")
    modes = chains.part("modes")
    n_modes = len(modes.array("mass", None))
    table = pd.DataFrame({name: modes.array(name, n_modes) for name in _MODE_COLUMNS})
    return Chains(
        params,
        statistics={name: statistics.array(name, n_chains, n_draws) for name in statistics.content},
        modes=table.rename_axis("mode"),
        divergent=chains.number("divergent"),
        thinning=chains.whole_number("thinning", 1),
        warnings=read_warnings(chains),
    )


def _read_priors(priors: Fields) -> Priors:
    priors.refuse_unknown(_argument_names(Priors))
    settings = dict(priors.content)
    for name, value in settings.items():
        if isinstance(value, int):  # it may be too large for a float
            settings[name] = priors.number(name)
    if settings.get("shrinkage") == "auto":
        raise DamageError("its prior lacks the shrinkage that was chosen")
    return Priors(**settings)

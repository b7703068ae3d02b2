"""Results from files: our own, and those of the R packages."""

from dataclasses import replace
from typing import Any

import numpy as np

from gsmar_pp._util.arguments import position, whole_number
from gsmar_pp._util.arrays import Array
from gsmar_pp._util.errors import InputError, warn
from gsmar_pp._util.files import FilePath, readable
from gsmar_pp.api.model import model_of, results_of
from gsmar_pp.api.posterior import Posterior
from gsmar_pp.api.results import Results
from gsmar_pp.bayes.posterior_sample import PosteriorSample
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.priors import Priors
from gsmar_pp.data.series import prepare_series
from gsmar_pp.estimation.estimate import Estimate
from gsmar_pp.estimation.search.record import SAME_LOGLIK, SearchRecord
from gsmar_pp.storage import r_objects
from gsmar_pp.storage.archive import blaming_damage, read_archive
from gsmar_pp.storage.plain import record_from
from gsmar_pp.storage.saved import chains_from, model_parts


def _check_vectors(likelihood: Likelihood, vectors: Any) -> None:
    for vector in vectors:
        if likelihood.kernel.loglik(likelihood.vector(vector)) == -np.inf:
            raise ValueError("it holds parameters that have no likelihood")


def _fit_from(likelihood: Likelihood, content: dict[str, Any]) -> Results:
    record = None if content["search"] is None else record_from(content["search"])
    maxima = record.maxima if record else ()
    _check_vectors(likelihood, [content["params"]])
    for maximum in maxima:
        likelihood.vector(maximum.params)
    mode = position("Its mode", content["mode"], len(maxima) if record else 1)
    return results_of(Estimate(likelihood, content["params"], record, mode))


def _posterior_from(likelihood: Likelihood, content: dict[str, Any]) -> Posterior:
    chains = chains_from(content["chains"])
    _check_vectors(likelihood.respecified(parametrization="mean"), np.concatenate(chains.params))
    seed = whole_number("Its seed", content["seed"], 0)
    return Posterior(
        model_of(likelihood), PosteriorSample(likelihood, chains, Priors(**content["priors"]), seed)
    )


def load(path: FilePath) -> Results | Posterior:
    """Open what `Results.save` or `Posterior.save` wrote, in this or any earlier release.

    The file holds no code, and nothing in it is run.

    Examples
    --------
    >>> import tempfile
    >>> fit = gs.GSMAR(gs.example_data()["inflation"], p=1, student=1).fit(seed=1)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     gs.load(fit.save(f"{folder}/fit.gsmar")).loglik == fit.loglik
    True
    """
    content = read_archive(file := readable("path", path))
    with blaming_damage(file):
        likelihood = Likelihood(*model_parts(content))
        if content["kind"] not in ("fit", "posterior"):
            raise ValueError(f"it holds the unknown kind {content['kind']!r}")
        return (_fit_from if content["kind"] == "fit" else _posterior_from)(likelihood, content)


def _with_rounds(fit: Estimate, estimates: list[Array]) -> Estimate:
    """With the ends of R's estimation rounds as its modes, judged by our rule of soundness."""
    maxima = list(fit.maxima)
    for estimate in estimates:
        loglik = fit.likelihood.kernel.loglik(estimate)
        same = [i for i, known in enumerate(maxima) if abs(known.loglik - loglik) < SAME_LOGLIK]
        if same:
            maxima[same[0]] = replace(maxima[same[0]], hits=maxima[same[0]].hits + 1)
        elif loglik > -np.inf:
            maxima.append(replace(Estimate(fit.likelihood, estimate).maximum, hits=1))
    ordered = sorted(maxima, key=lambda maximum: -maximum.loglik)
    record = SearchRecord(tuple(ordered), len(estimates), None)
    return Estimate(fit.likelihood, fit.params, record, ordered.index(maxima[0]))


def read_r(path: FilePath) -> Results:
    """A model of uGMAR or gmvarkit, with its data, dates and constraints, from an .rds file.

    R is not needed. The results are at R's estimate; `refine()` climbs on from there, and `modes`
    lists where R's estimation rounds ended.
    """
    found = r_objects.find_model(file := readable("path", path))
    with blaming_damage(file):
        parts = r_objects.translated(found) if r_objects.has_data(found) else None
    if parts is None:
        raise InputError(f"The model in {file} has no data. In R, use add_data and save it again.")
    try:
        likelihood = Likelihood(parts.spec, prepare_series(parts.frame, "drop"))
        fit = Estimate.at(likelihood, likelihood.vector(parts.params))
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    if abs(fit.loglik - parts.loglik) > SAME_LOGLIK:
        warn(
            f"R recorded a log-likelihood of {parts.loglik:.3f}, but the model and data in {file} "
            f"give {fit.loglik:.3f}. The object may have been changed after it was fitted."
        )
    return results_of(_with_rounds(fit, parts.estimates) if parts.estimates else fit)

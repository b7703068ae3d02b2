"""Results from files: our own, and those of the R packages."""

from dataclasses import replace
from typing import Any

import numpy as np

from gsmar_pp._util.arguments import position, whole_number
from gsmar_pp._util.arrays import Array
from gsmar_pp._util.errors import InputError, warn
from gsmar_pp._util.files import FilePath, readable
from gsmar_pp.api.model import GSMAR
from gsmar_pp.api.posterior import Posterior
from gsmar_pp.api.results import Results
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.priors import Priors
from gsmar_pp.data.series import prepare_series
from gsmar_pp.estimation.search.maximise import SearchRecord
from gsmar_pp.storage import r_objects
from gsmar_pp.storage.archive import blaming_damage, read_archive
from gsmar_pp.storage.plain import record_from
from gsmar_pp.storage.saved import chains_from, model_parts

_SAME_LOGLIK = 1e-3


def _check_vectors(likelihood: Likelihood, vectors: Any) -> None:
    for vector in vectors:
        if likelihood.kernel.loglik(likelihood.vector(vector)) == -np.inf:
            raise ValueError("it holds parameters that have no likelihood")


def _fit_from(model: GSMAR, content: dict[str, Any]) -> Results:
    record = None if content["search"] is None else record_from(content["search"])
    maxima = record.maxima if record else ()
    _check_vectors(model._likelihood, [content["params"]])
    for maximum in maxima:
        model._likelihood.vector(maximum.params)
    mode = position("Its mode", content["mode"], len(maxima) if record else 1)
    return Results(model, content["params"], record, mode)


def _posterior_from(model: GSMAR, content: dict[str, Any]) -> Posterior:
    chains, likelihood = (
        chains_from(content["chains"]),
        model._respecified(parametrization="mean")._likelihood,
    )
    _check_vectors(likelihood, np.concatenate(chains.params))
    seed = whole_number("Its seed", content["seed"], 0)
    return Posterior(model, likelihood, chains, Priors(**content["priors"]), seed)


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
        model = GSMAR._of(*model_parts(content))
        if content["kind"] not in ("fit", "posterior"):
            raise ValueError(f"it holds the unknown kind {content['kind']!r}")
        return (_fit_from if content["kind"] == "fit" else _posterior_from)(model, content)


def _with_rounds(fit: Results, estimates: list[Array]) -> Results:
    """With the ends of R's estimation rounds as its modes, judged by our rule of soundness."""
    maxima = list(fit._maxima)
    for estimate in estimates:
        loglik = fit.model.loglik(estimate)
        same = [i for i, known in enumerate(maxima) if abs(known.loglik - loglik) < _SAME_LOGLIK]
        if same:
            maxima[same[0]] = replace(maxima[same[0]], hits=maxima[same[0]].hits + 1)
        elif loglik > -np.inf:
            maxima.append(replace(Results(fit.model, estimate)._maxima[0], hits=1))
    ordered = sorted(maxima, key=lambda maximum: -maximum.loglik)
    record = SearchRecord(tuple(ordered), len(estimates), None)
    return Results(fit.model, fit._params, record, ordered.index(maxima[0]))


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
        fit = GSMAR._of(parts.spec, prepare_series(parts.frame, "drop")).at(parts.params)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    if abs(fit.loglik - parts.loglik) > _SAME_LOGLIK:
        warn(
            f"R recorded a log-likelihood of {parts.loglik:.3f}, but the model and data in {file} "
            f"give {fit.loglik:.3f}. The object may have been changed after it was fitted."
        )
    return _with_rounds(fit, parts.estimates) if parts.estimates else fit

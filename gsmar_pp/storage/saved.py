"""What a saved fit or posterior holds."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gsmar_pp._util.errors import warn
from gsmar_pp._util.files import FilePath, writable
from gsmar_pp.bayes.chains import Chains
from gsmar_pp.bayes.posterior_sample import PosteriorSample
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.spec import Spec
from gsmar_pp.data.dates import check_order
from gsmar_pp.estimation.estimate import Estimate
from gsmar_pp.storage.archive import write_archive
from gsmar_pp.storage.plain import plain_record, plain_spec, spec_from
from gsmar_pp.storage.plain_index import index_from, plain_index


def _save(path: FilePath, kind: str, likelihood: Likelihood, content: dict[str, Any]) -> Path:
    file, frame = writable("path", path), likelihood.frame
    data: dict[str, Any] = {
        "variables": list(frame.columns),
        "index": plain_index(frame.index),
        "values": frame.to_numpy(),
    }
    write_archive(
        file, {"kind": kind, "model": plain_spec(likelihood.spec), "data": data, **content}
    )
    if getattr(frame.index, "freq", None) is not None and data["index"]["frequency"] is None:
        warn(
            f"The file keeps the dates but not their calendar, {frame.index.freq}, "
            "so forecasts from it may have other dates."
        )
    return file


def save_fit(path: FilePath, estimate: Estimate) -> Path:
    search = estimate.search and plain_record(estimate.search)
    content = {"params": estimate.params, "mode": estimate.mode, "search": search}
    return _save(path, "fit", estimate.likelihood, content)


def save_posterior(path: FilePath, sample: PosteriorSample) -> Path:
    chains = sample.chains
    plain_chains = {
        "params": chains.params,
        "statistics": chains.statistics,
        "modes": {name: column.to_numpy() for name, column in chains.modes.items()},
        "divergent": chains.divergent,
        "thinning": chains.thinning,
        "notes": chains.warnings,
    }
    content = {"chains": plain_chains, "priors": vars(sample.priors), "seed": sample.seed}
    return _save(path, "posterior", sample.likelihood, content)


def model_parts(content: dict[str, Any]) -> tuple[Spec, pd.DataFrame]:
    spec, data = spec_from(content["model"]), content["data"]
    # By columns, as when it was fitted: the order of a sum decides its last bit.
    values, names = np.asfortranarray(data["values"], float), data["variables"]
    if not (isinstance(names, list) and all(isinstance(name, str) for name in names)):
        raise TypeError("the names of its series are not text")
    if type(spec.d) is not int or {spec.d} != {len(set(names)), values.shape[1]}:
        raise ValueError("its model and its data differ in the number of series")
    if not np.isfinite(values).all():
        raise ValueError("its data are not finite")
    frame = pd.DataFrame(values, index_from(data["index"]), names, copy=False)
    check_order(frame.index)
    return spec, frame


def chains_from(plain: dict[str, Any]) -> Chains:
    params, statistics = np.asarray(plain["params"], float), dict(plain["statistics"])
    if params.ndim != 3 or not params.size:
        raise ValueError("its draws have the wrong shape")
    if any(values.shape != params.shape[:2] for values in statistics.values()):
        raise ValueError("its sample statistics do not match its draws")
    columns = ["mass", "mass_error", "laplace_mass", "loglik", "draws"]
    modes = pd.DataFrame({name: plain["modes"][name] for name in columns}).rename_axis("mode")
    notes = tuple(map(str, plain["notes"]))
    return Chains(
        params, statistics, modes, float(plain["divergent"]), int(plain["thinning"]), notes
    )

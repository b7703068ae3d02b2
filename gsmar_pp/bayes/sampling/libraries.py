"""Runs the NUTS of nutpie or of PyMC on the folded density."""

import logging
import multiprocessing
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import numpy as np
import pymc as pm
import pytensor

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.errors import ignoring
from gsmar_pp.bayes.sampling.folding import Fold
from gsmar_pp.bayes.sampling.op import PosteriorOp

# The inputs of PosteriorOp after the point.
_DATA_TYPES = {
    "header": "int64",
    "data": "float64",
    "code": "int64",
    "numbers": "float64",
    "fold": "float64",
}
_ARVIZ_NAMES = {"depth": "tree_depth", "mean_tree_accept": "acceptance_rate"}

_PYTENSOR_LOCK = threading.RLock()


def run_library(
    library: str, fold: Fold, seed: int, progress: bool, settings: dict[str, Any]
) -> tuple[Array, dict[str, np.ndarray]]:
    """As `run_nuts`. `settings` has the arguments whose names the two libraries share."""
    data = {**fold.coordinates.arrays._asdict(), "fold": fold.packed}
    run = _run_nutpie if library == "nutpie" else _run_pymc
    # Their advice is about the folded coordinates; ours follows, about the parameters.
    with ignoring(RuntimeWarning, UserWarning):
        trace = run(fold.coordinates.size, data, seed, progress, settings)
    folded = trace["posterior"]["z"].to_numpy()
    # Both answer Ctrl-C with the draws so far.
    if folded.shape[:2] != (settings["chains"], settings["draws"]) or np.isnan(folded).any():
        raise KeyboardInterrupt
    reported = trace["sample_stats"].data_vars.items()
    return folded, {_ARVIZ_NAMES.get(name, name): values.to_numpy() for name, values in reported}


def _run_nutpie(
    size: int, data: dict[str, np.ndarray], seed: int, progress: bool, settings: dict[str, Any]
) -> Any:
    import nutpie

    with _pytensor_alone():
        compiled = _compiled_for_nutpie(size).with_data(**data)  # a copy
    return nutpie.sample(compiled, seed=seed, progress_bar=progress, save_warmup=False, **settings)


@lru_cache(maxsize=8)
def _compiled_for_nutpie(size: int) -> Any:
    """It serves every posterior of its dimension, since all else enters as data."""
    import nutpie

    placeholders = {name: np.zeros(8, dtype) for name, dtype in _DATA_TYPES.items()}
    return nutpie.compile_pymc_model(_model(size, placeholders), freeze_model=False)


def _run_pymc(
    size: int, data: dict[str, np.ndarray], seed: int, progress: bool, settings: dict[str, Any]
) -> Any:
    with _pytensor_alone():  # its chains run in Python, so threads would take turns anyway
        return pm.sample(
            model=_model(size, data),
            random_seed=seed,
            progressbar=progress,
            nuts_sampler="pymc",
            compute_convergence_checks=False,
            **settings | ({"mp_ctx": "fork"} if _can_fork() else {"cores": 1}),
        )


def _can_fork() -> bool:
    """Otherwise the chains run here, in turn.

    A daemon such as a Dask worker may start no process, a fork beside other threads can hang, and
    the other ways to start one run the user's script again.
    """
    method = multiprocessing.get_start_method(allow_none=True)
    return (
        (method or multiprocessing.get_all_start_methods()[0]) == "fork"
        and not multiprocessing.current_process().daemon
        and threading.current_thread() is threading.main_thread()
    )


def _model(size: int, data: dict[str, np.ndarray]) -> pm.Model:
    with pm.Model(model=None) as model:  # not nested in any model that the user has open
        # Not pm.Data, which narrows the integers.
        arrays = [pytensor.shared(np.array(values), name=name) for name, values in data.items()]
        log_density, _ = PosteriorOp()(pm.Flat("z", shape=size), *arrays)
        pm.Potential("density", log_density)
    return model


@contextmanager
def _pytensor_alone() -> Iterator[None]:
    """In double precision and without PyMC's log. Those settings and the compiler are global."""
    logger = logging.getLogger("pymc")
    with _PYTENSOR_LOCK, pytensor.config.change_flags(floatX="float64"):
        level = logger.level
        logger.setLevel(logging.ERROR)
        try:
            yield
        finally:
            logger.setLevel(level)

"""Runs NUTS on a folded posterior, with nutpie or PyMC. One compiled model serves every posterior of
its dimension, since all else enters as data."""

import importlib.util
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pymc as pm

from gsmar_pp._util.arguments import one_of
from gsmar_pp._util.arrays import Array
from gsmar_pp._util.errors import InputError
from gsmar_pp.bayes.posterior_ops import PosteriorOp

_DATA = ("header", "data", "code", "numbers", "fold")
# Ours, then the samplers' other names for it.
_STATISTICS = {
    "diverging": (),
    "energy": (),
    "step_size": (),
    "n_steps": (),
    "tree_depth": ("depth",),
    "acceptance_rate": ("mean_tree_accept",),
}


@dataclass(frozen=True)
class Settings:
    sampler: str
    chains: int
    target_accept: float
    jobs: int
    progress: bool


def choose_sampler(sampler: str | None) -> str:
    has_nutpie = importlib.util.find_spec("nutpie") is not None
    if sampler is None:
        return "nutpie" if has_nutpie else "pymc"
    if one_of("sampler", sampler, ("nutpie", "pymc")) == "nutpie" and not has_nutpie:
        raise InputError('sampler="nutpie" needs the package nutpie: pip install nutpie.')
    return sampler


@lru_cache(maxsize=8)
def _model(size: int) -> pm.Model:
    with pm.Model(model=None) as model:  # not nested in any model that the user has open
        arrays = [
            pm.Data(name, np.zeros(8, np.int64 if name in ("header", "code") else float))
            for name in _DATA
        ]
        pm.Potential(
            "density",
            PosteriorOp()(
                pm.Flat("z", shape=size),
                *(a.astype("int64") if a.dtype != "float64" else a for a in arrays),
            )[0],
        )
    return model


@lru_cache(maxsize=8)
def _compiled(size: int) -> Any:
    import nutpie

    return nutpie.compile_pymc_model(_model(size), freeze_model=False)


@contextmanager
def _quiet() -> Iterator[None]:
    """The samplers' advice is about the folded coordinates; ours follows, about the parameters."""
    logger = logging.getLogger("pymc")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings():
            for category in (RuntimeWarning, UserWarning):
                warnings.simplefilter("ignore", category)
            yield
    finally:
        logger.setLevel(level)


def run_nuts(
    arrays: tuple[np.ndarray, ...], size: int, tune: int, draws: int, seed: int, settings: Settings
) -> tuple[Array, dict[str, np.ndarray]]:
    """The draws (chain, draw, size) and their statistics (chain, draw)."""
    data, model = dict(zip(_DATA, arrays, strict=True)), _model(size)
    options: dict[str, Any] = {
        "draws": draws,
        "tune": tune,
        "chains": settings.chains,
        "cores": settings.jobs,
        "target_accept": settings.target_accept,
    }
    pm.set_data(data, model=model)
    with _quiet():
        if settings.sampler == "nutpie":
            import nutpie

            trace = nutpie.sample(
                _compiled(size).with_data(**data),
                seed=seed,
                progress_bar=settings.progress,
                save_warmup=False,
                **options,
            )
        else:
            trace = pm.sample(
                model=model,
                random_seed=seed,
                progressbar=settings.progress,
                nuts_sampler="pymc",
                compute_convergence_checks=False,
                **options,
            )
    points, found = trace["posterior"]["z"].to_numpy(), trace["sample_stats"]
    # Both samplers answer Ctrl-C with the draws so far.
    if points.shape[:2] != (settings.chains, draws) or np.isnan(points).any():
        raise KeyboardInterrupt
    names = {
        ours: next(name for name in (ours, *others) if name in found)
        for ours, others in _STATISTICS.items()
    }
    return points, {ours: found[name].to_numpy() for ours, name in names.items()}

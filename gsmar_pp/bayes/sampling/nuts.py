"""Runs NUTS (Hoffman and Gelman 2014) on a folded posterior, with nutpie or PyMC.

One compiled model serves every posterior of its dimension, since all else enters as data.
"""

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
# Our name of each statistic, and the samplers' other names for it.
_STATISTICS = {
    "diverging": (),
    "energy": (),
    "step_size": (),
    "n_steps": (),
    "tree_depth": ("depth",),
    "acceptance_rate": ("mean_tree_accept",),
}


@dataclass(frozen=True)
class NutsOptions:
    """Which sampler runs, and how."""

    sampler: str
    chains: int
    tune: int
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


def run_nuts(
    fold: Fold, draws: int, options: NutsOptions, random: np.random.Generator
) -> tuple[Array, dict[str, np.ndarray]]:
    """The folded draws (chain, draw, coordinate) and their statistics (chain, draw)."""
    trace = _sample(fold, draws, options, seed=int(random.integers(2**31)))
    folded = trace["posterior"]["z"].to_numpy()
    # Both samplers answer Ctrl-C with the draws so far.
    if folded.shape[:2] != (options.chains, draws) or np.isnan(folded).any():
        raise KeyboardInterrupt
    reported = trace["sample_stats"]
    statistics = {}
    for ours, others in _STATISTICS.items():
        theirs = next(name for name in (ours, *others) if name in reported)
        statistics[ours] = reported[theirs].to_numpy()
    return folded, statistics


def _sample(fold: Fold, draws: int, options: NutsOptions, seed: int) -> Any:
    size = fold.coordinates.size
    data = {**fold.coordinates.arrays._asdict(), "fold": fold.packed}
    common: dict[str, Any] = {
        "draws": draws,
        "tune": options.tune,
        "chains": options.chains,
        "cores": options.jobs,
        "target_accept": options.target_accept,
    }
    model = _model(size)
    pm.set_data(data, model=model)
    with _quiet():
        if options.sampler == "nutpie":
            import nutpie

            return nutpie.sample(
                _compiled_for_nutpie(size).with_data(**data),
                seed=seed,
                progress_bar=options.progress,
                save_warmup=False,
                **common,
            )
        return pm.sample(
            model=model,
            random_seed=seed,
            progressbar=options.progress,
            nuts_sampler="pymc",
            compute_convergence_checks=False,
            **common,
        )


@lru_cache(maxsize=8)
def _model(size: int) -> pm.Model:
    with pm.Model(model=None) as model:  # not nested in any model that the user has open
        # PyMC may narrow the integers of its data, so they are cast back.
        arrays = [
            pm.Data(name, np.zeros(8, dtype)).astype(dtype) for name, dtype in _DATA_TYPES.items()
        ]
        log_density, _ = PosteriorOp()(pm.Flat("z", shape=size), *arrays)
        pm.Potential("density", log_density)
    return model


@lru_cache(maxsize=8)
def _compiled_for_nutpie(size: int) -> Any:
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

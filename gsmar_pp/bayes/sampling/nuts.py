"""Runs NUTS (Hoffman and Gelman 2014) on a folded posterior: in C, or through a library.

The chains in C follow one mode at a time and jump between the modes, which no library can do.
"""

import importlib.util
from dataclasses import dataclass

import numpy as np

from gsmar_pp._util.arguments import one_of
from gsmar_pp._util.arrays import Array, draw_columns
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.progress import ProgressBar
from gsmar_pp._util.workers import Workers
from gsmar_pp.bayes.sampling.folding import Fold
from gsmar_pp.core._native import Sampler
from gsmar_pp.dynamics.engine import Run

NATIVE = "native"
# The fields of gsmar_transition, and their types.
_STATISTICS = {
    "diverging": bool,
    "energy": float,
    "step_size": float,
    "n_steps": int,
    "tree_depth": int,
    "acceptance_rate": float,
}
# In a small model, jumps travel more cheaply than long trajectories. In a large one they all fail.
_JUMPS = 12
# There, quarter turns are cheaper than NUTS, unless a wall of instability would reject them whole.
_TURNS = 2
_DEPTH_IF_SMALL = 6
_DEPTH = 10
_EVEN_JUMP_SHARE = 0.3  # goes to all modes alike, since their masses may be wrong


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
    if sampler in ("numpyro", "blackjax"):
        raise InputError(
            f"{sampler} needs JAX, which cannot compile the C code of the likelihood. Leave sampler "
            'out, or use "nutpie" or "pymc".'
        )
    sampler = one_of("sampler", NATIVE if sampler is None else sampler, (NATIVE, "nutpie", "pymc"))
    if sampler == "nutpie" and importlib.util.find_spec("nutpie") is None:
        raise InputError('sampler="nutpie" needs the package nutpie: pip install nutpie.')
    return sampler


def run_nuts(
    fold: Fold, draws: int, options: NutsOptions, random: np.random.Generator
) -> tuple[Array, dict[str, np.ndarray]]:
    """The folded draws (chain, draw, coordinate) and their statistics (chain, draw)."""
    if options.sampler == NATIVE:
        return _run_native(fold, draws, options, random)
    from gsmar_pp.bayes.sampling.libraries import run_library

    settings = {
        "draws": draws,
        "tune": options.tune,
        "chains": options.chains,
        "cores": options.jobs,
        "target_accept": options.target_accept,
    }
    seed = int(random.integers(2**31))
    folded, statistics = run_library(options.sampler, fold, seed, options.progress, settings)
    return folded, {name: statistics[name] for name in _STATISTICS}


def _run_native(
    fold: Fold, draws: int, options: NutsOptions, random: np.random.Generator
) -> tuple[Array, dict[str, np.ndarray]]:
    coordinates = fold.coordinates
    jump_weights = (1 - _EVEN_JUMP_SHARE) * fold.masses + _EVEN_JUMP_SHARE / len(fold.modes)
    sampler = Sampler(
        coordinates.likelihood.kernel,
        *coordinates.program,
        fold.packed,
        inverse_roots=np.linalg.inv([mode.root for mode in fold.modes]),
        log_jump_weights=np.log(jump_weights),
        jumps=_JUMPS if coordinates.is_small else 0,
        turns=_TURNS if coordinates.always_stable and not coordinates.is_small else 0,
        max_depth=_DEPTH_IF_SMALL if coordinates.is_small else _DEPTH,
        target_accept=options.target_accept,
    )
    starts = np.array([_start(fold, random) for _ in range(options.chains)])
    modes = draw_columns(fold.probabilities(starts), random).tolist()
    seeds = random.integers(2**63, size=options.chains).tolist()
    # For a standard normal, the best step falls with the fourth root of the dimension.
    step_size = 0.7 * coordinates.size**-0.25
    tasks = [
        (*task, step_size, options.tune, draws) for task in zip(seeds, modes, starts, strict=True)
    ]

    chains: list[tuple[Array, Array]] = []
    total = options.chains * (options.tune + draws)
    with ProgressBar("Sampling", options.progress) as bar:
        run = Run(0, Workers(options.jobs), lambda *_: bar.update(sampler.transitions, total))
        run.execute(Sampler.run, sampler, iter(tasks), len(tasks), chains.append, sampler.stop)
    folded, rows = map(np.array, zip(*chains, strict=True))
    return folded, {
        name: rows[..., k].astype(_STATISTICS[name]) for k, name in enumerate(_STATISTICS)
    }


def _start(fold: Fold, random: np.random.Generator) -> Array:
    """A standard normal point, moved towards the modes' centres until it has a density."""
    point = random.standard_normal(fold.coordinates.size)
    points = np.outer([1, 0.5, 0.1, 0], point)
    return points[np.argmax(fold.log_parts(points).max(axis=1) > -np.inf)]

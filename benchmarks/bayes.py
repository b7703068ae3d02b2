"""The posterior. Usage: bayes.py [gradient] [native] [nutpie] [pymc] [masses] [case ...]"""

import sys
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pymc as pm
import pytensor
from common import alternating_seconds, cores, gs, load_case, print_machine
from plain_pytensor import plain_model
from pymc.pytensorf import join_nonshared_inputs
from scipy.optimize import brentq

from gsmar_pp.api.model import likelihood_of, model_of
from gsmar_pp.bayes.coordinates import Coordinates
from gsmar_pp.bayes.fold_header import NO_FOLD
from gsmar_pp.core._native import log_posterior

CASES = ["m10_gstmar", "gdpdef_gstmvar", "usamone_gmvar"]
PARTICLES = 6000
MOVES = 60


def compiled(graph: pm.Model) -> pytensor.compile.Function:
    """Log density and gradient of one vector, on PyTensor's default backend: C for PyMC 5, Numba for 6."""
    (density,), point = join_nonshared_inputs(
        graph.initial_point(), [graph.logp()], graph.value_vars
    )
    function = pytensor.function([point], [density, pytensor.grad(density, point)])
    function.trust_input = True
    return function


def numba_body(function: pytensor.compile.Function, point: np.ndarray) -> partial:
    """What nutpie calls, with the model's data; the rest of a call is PyTensor's Python."""
    data = [shared.data for shared in function.input_storage[1:]]
    return partial(function.vm.jit_fn, point, *data)


def gradient() -> None:
    for name in ["m10_gstmar", "usamone_gmvar"]:
        _, model = load_case(name)
        point = 0.3 * np.random.default_rng(0).normal(size=len(model.param_names))
        functions = [compiled(model.to_pymc()), compiled(plain_model(model))]
        for found, expected in zip(*(function(point) for function in functions), strict=True):
            np.testing.assert_allclose(found, expected, rtol=1e-7, atol=1e-7)
        pairs = {"function": [partial(function, point) for function in functions]}
        if all(hasattr(function.vm, "jit_fn") for function in functions):
            pairs["compiled body"] = [numba_body(function, point) for function in functions]
        for label, pair in pairs.items():
            with cores(1):
                ours, plain = alternating_seconds(*pair)
            low, ratio, high = np.quantile(plain / ours, [0.25, 0.5, 0.75])
            print(
                f"{name:15} {label:14} {np.median(ours) * 1e6:.1f} us, plain "
                f"{np.median(plain) * 1e6:.0f} us, ratio {ratio:.1f} (quartiles {low:.1f}, {high:.1f})",
                flush=True,
            )


def convergence(sampler: str) -> None:
    for name in [case for case in sys.argv if case in CASES] or CASES:
        _, model = load_case(name)
        start = time.perf_counter()
        posterior = model.sample(sampler=sampler, seed=1, progress=False)
        seconds = time.perf_counter() - start
        summary = posterior.summary()
        run = posterior.idata.attrs
        print(
            f"{sampler:6} {name:15} {seconds:4.0f} s, {run['divergent_share']:.2%} divergent, R-hat "
            f"{summary['r_hat'].max():.3f}, least ESS {summary['ess_bulk'].min():.0f} "
            f"({summary['ess_bulk'].min() / seconds:.0f} a second), thinning {run['thinning']}, "
            f"{len(posterior.modes)} modes",
            flush=True,
        )


def tempered_particles(model: gs.GSMAR, seed: int) -> tuple[np.ndarray, float]:
    """Sequential Monte Carlo from the prior: no search, no gradients and no folding.

    It gives the particles' coordinates, and the log evidence.
    """
    coordinates = Coordinates(likelihood_of(model))
    rng = np.random.default_rng(seed)

    def loglik(points: np.ndarray) -> np.ndarray:
        log_densities, _, _ = log_posterior(*coordinates.arrays, NO_FOLD, points, False)
        return log_densities + np.square(points).sum(axis=1) / 2

    points = rng.standard_normal((PARTICLES, coordinates.size))
    heat = log_evidence = 0.0
    logliks = loglik(points)
    while heat < 1:
        centred = np.maximum(logliks - logliks.max(), -1e9)

        def spare_ess(step: float, centred: np.ndarray = centred) -> float:
            weights = np.exp(step * centred)
            return weights.mean() ** 2 / np.square(weights).mean() - 0.7

        step = 1 - heat if spare_ess(1 - heat) > 0 else brentq(spare_ess, 0, 1 - heat)
        heat += step
        weights = np.exp(step * centred)
        log_evidence += step * logliks.max() + np.log(weights.mean())
        kept = rng.choice(PARTICLES, PARTICLES, p=weights / weights.sum())
        points, logliks = points[kept], logliks[kept]
        for _ in range(MOVES):
            gaps = points[rng.permutation(PARTICLES)] - points[rng.permutation(PARTICLES)]
            moved = points + rng.choice([0.15, 0.3, 1], (PARTICLES, 1), p=[0.45, 0.45, 0.1]) * gaps
            new = loglik(moved)
            gain = heat * (new - logliks) - (np.square(moved) - np.square(points)).sum(axis=1) / 2
            taken = np.log(rng.random(PARTICLES)) < gain
            points[taken], logliks[taken] = moved[taken], new[taken]
    return points, log_evidence


def masses() -> None:
    """On gdpdef_gstmvar: the probability that the Gaussian regime has the higher mean inflation,
    and the evidence."""
    _, model = load_case("gdpdef_gstmvar")
    model = model_of(likelihood_of(model).respecified(parametrization="mean"))
    gaussian, student = (model.param_names.index(f"mean[{m},GDPDEF]") for m in (0, 1))

    def share(params: np.ndarray) -> float:
        return round(float(np.mean(params[:, gaussian] > params[:, student])), 3)

    posteriors = [model.sample(seed=seed, progress=False) for seed in range(5)]
    print("sample, by seed:", [share(posterior.params.to_numpy()) for posterior in posteriors])
    print("Laplace mass of the first mode:", round(posteriors[0].modes["laplace_mass"][0], 3))
    start = time.perf_counter()
    with ThreadPoolExecutor(2) as pool:
        particles = list(pool.map(partial(tempered_particles, model), range(2)))
    found = [share(Coordinates(likelihood_of(model)).params(z)) for z, _ in particles]
    print(f"sequential Monte Carlo, by seed: {found}, {time.perf_counter() - start:.0f} s each")
    print("its log evidence:", [round(float(value), 3) for _, value in particles])
    for evidence in (posterior.log_evidence() for posterior in posteriors):
        print(f"log_evidence: {evidence.value:.3f} ({evidence.std_error:.3f})")


if __name__ == "__main__":
    print_machine()
    print(f"PyMC {pm.__version__}")
    studies = {"gradient": gradient, "masses": masses} | {
        name: partial(convergence, name) for name in ("native", "nutpie", "pymc")
    }
    for study in [word for word in sys.argv[1:] if word not in CASES] or studies:
        studies[study]()

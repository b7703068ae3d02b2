"""How a fit scales. Usage: scaling.py [cores] [length] [size] [interrupt]"""

import multiprocessing
import os
import resource
import signal
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor, wait

import numpy as np
from common import HEADLINE, cores, gs, load_case, median_seconds, print_machine
from scipy.signal import lfilter


def switching_series(rows: int, d: int) -> np.ndarray:
    """An autoregression whose level and volatility switch about every hundred dates."""
    rng = np.random.default_rng(0)
    state = (np.cumsum(rng.random(rows) < 0.01) % 2)[:, None]
    return lfilter([1], [1, -0.5, -0.1], state + (1 + state) * rng.standard_t(8, (rows, d)), axis=0)


def fit_seconds(model: gs.GSMAR, jobs: int) -> float:
    with cores(jobs):
        start = time.perf_counter()
        model.fit(seed=1, jobs=jobs, progress=False)
        return time.perf_counter() - start


def machine_ceiling() -> float:
    """The gain from a second thread on work that shares nothing; shared hosts give less than 2."""
    model = gs.GSMAR(switching_series(200_000, 1), 2, student=1)

    def work() -> None:
        for _ in range(20):
            model.score([0, 0.5, 0.1, 1, 5])

    def seconds(threads: int) -> float:
        with cores(threads), ThreadPoolExecutor(threads) as pool:
            start = time.perf_counter()
            wait([pool.submit(work) for _ in range(2)])
            return time.perf_counter() - start

    return float(np.median([seconds(1) / seconds(2) for _ in range(25)]))


def by_cores() -> None:
    print(f"independent work: two cores are {machine_ceiling():.2f} times one")
    models = {name: load_case(name)[1] for name in HEADLINE}
    models["T 20,000 d 2 p 2"] = gs.GSMAR(switching_series(20_000, 2), 2, gaussian=1, student=1)
    for name, model in models.items():
        once = fit_seconds(model, 1)
        pairs = int(np.clip(8 / once, 9, 99))
        ratios = [fit_seconds(model, 1) / fit_seconds(model, 2) for _ in range(pairs)]
        print(f"{name:16} {once:.2f} s: two cores are {np.median(ratios):.2f} times one")


def measure_fit(rows: int, d: int, p: int) -> str:
    model = gs.GSMAR(switching_series(rows, d), p, gaussian=1, student=1)
    start = time.perf_counter()
    fit = model.fit(seed=1, progress=False)
    seconds = time.perf_counter() - start
    largest_step = abs(fit.gradient * fit.std_errors).max()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    params = fit.params.to_numpy()
    gradient = median_seconds(lambda: model.score(params), 3)
    return (
        f"T {rows:9,} d {d} p {p}: gradient {gradient / rows * 1e9:6.1f} ns a date, fit "
        f"{seconds:6.2f} s in {fit.rounds} rounds, peak {peak:4.0f} MB, sound {fit.sound}, "
        f"gradient x standard error {largest_step:.0e}"
    )


def in_fresh_process(rows: int, d: int, p: int) -> None:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        print(pool.submit(measure_fit, rows, d, p).result(), flush=True)


def by_length() -> None:
    for d in (1, 4):
        for rows in (10_000, 100_000, 1_000_000):
            in_fresh_process(rows, d, 2)


def by_size() -> None:
    in_fresh_process(10_000, 8, 6)
    in_fresh_process(1000, 8, 6)


def interrupt() -> None:
    for rows, d, p in [(300, 4, 3), (2000, 8, 6), (1_000_000, 4, 2), (5000, 20, 6)]:
        model = gs.GSMAR(switching_series(rows, d), p, gaussian=1, student=1)
        threading.Timer(3, os.kill, [os.getpid(), signal.SIGINT]).start()
        start = time.perf_counter()
        fit = model.fit(seed=1, rounds=10**9, progress=False)
        delay = time.perf_counter() - start - 3
        print(
            f"T {rows:9,} d {d} p {p}: results {delay:.2f} s after Ctrl-C, {len(fit.modes)} maxima"
        )


if __name__ == "__main__":
    print_machine()
    studies = {"cores": by_cores, "length": by_length, "size": by_size, "interrupt": interrupt}
    for study in sys.argv[1:] or studies:
        studies[study]()

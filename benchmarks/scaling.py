"""How a fit scales. Usage: scaling.py [cores] [length] [size] [interrupt]"""

import os
import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
from common import (
    HEADLINE,
    compare_cores,
    gs,
    in_fresh_process,
    load_case,
    median_seconds,
    peak_megabytes,
    print_machine,
)
from scipy.signal import lfilter


def switching_series(rows: int, d: int) -> np.ndarray:
    """An autoregression whose level and volatility switch about every hundred dates."""
    rng = np.random.default_rng(0)
    state = (np.cumsum(rng.random(rows) < 0.01) % 2)[:, None]
    return lfilter([1], [1, -0.5, -0.1], state + (1 + state) * rng.standard_t(8, (rows, d)), axis=0)


def independent_work(model: gs.GSMAR) -> None:
    """Shares nothing between threads, and so shows the most that the host can give."""
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        list(pool.map(lambda _: model.score([0, 0.5, 0.1, 1, 5]), range(100)))


def by_cores() -> None:
    long_model = gs.GSMAR(switching_series(200_000, 1), 2, student=1)
    compare_cores("independent work", partial(independent_work, long_model))
    for name in HEADLINE:
        compare_cores(name, partial(load_case(name)[1].fit, seed=1, progress=False))


def measure_fit(rows: int, d: int, p: int) -> str:
    model = gs.GSMAR(switching_series(rows, d), p, gaussian=1, student=1)
    start = time.perf_counter()
    fit = model.fit(seed=1, progress=False)
    seconds = time.perf_counter() - start
    largest_step = abs(fit.gradient * fit.std_errors).max()
    peak = peak_megabytes()
    params = fit.params.to_numpy()
    gradient = median_seconds(lambda: model.score(params), 3)
    return (
        f"T {rows:9,} d {d} p {p}: gradient {gradient / rows * 1e9:6.1f} ns a date, fit "
        f"{seconds:6.2f} s in {fit.rounds} rounds, peak {peak:4.0f} MB, sound {fit.sound}, "
        f"gradient x standard error {largest_step:.0e}"
    )


def by_length() -> None:
    for d in (1, 4):
        for rows in (10_000, 100_000, 1_000_000):
            in_fresh_process(measure_fit, rows, d, 2)


def by_size() -> None:
    in_fresh_process(measure_fit, 10_000, 8, 6)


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

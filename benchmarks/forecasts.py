"""The automatic forecasts on fev-bench's FRED tasks, beside statsforecast and arch.

    python benchmarks/forecasts.py cee
    python benchmarks/forecasts.py development PYTHON_OF_THE_PEERS FOLDER_FOR_THEIR_SCORES

The peers take half an hour, so their forecasts are kept in that folder, outside the checkout. They are
timed afresh on every 24th series.
"""

import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from common import HERE, gs, print_machine
from forecast_tasks import CEE, DECILES, HORIZONS, levels, scores, windows

from gsmar_pp.api.tails import predictor_of

TIMED = 24


def one_series(task: str, data: pd.DataFrame) -> tuple[np.ndarray, float, float]:
    """The deciles (series, window, date, decile), the mean log score one step ahead, and CPU time."""
    deciles, log_scores, seconds = [], [], 0.0
    for past, future in windows(task, data):
        start = time.process_time()
        pool = gs.autofit(past, seed=1, jobs=1)
        forecast = pool.forecast(len(future), seed=1, jobs=1)
        deciles.append(forecast.quantile(DECILES).y.to_numpy())
        seconds += time.process_time() - start
        try:
            later = predictor_of(pool.with_data(pd.concat([past, future])))
            log_scores.append(later.log_scores(np.arange(-len(future), 0)))
        except gs.InputError:  # a series in logs has turned negative, which the pool ruled out
            log_scores.append(np.full(len(future), -np.inf))
    return np.transpose(deciles, (3, 0, 2, 1)), np.mean(log_scores), seconds


def each_alone(task: str, data: pd.DataFrame) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    with ProcessPoolExecutor() as workers:
        found = workers.map(partial(one_series, task), (data[[name]] for name in data))
        deciles, log_scores, seconds = zip(*found, strict=True)
    return np.concatenate(deciles), np.array(log_scores), np.array(seconds)


def cee() -> None:
    for task in HORIZONS:
        data = levels(task, CEE)
        together, alone = one_series(task, data)[0], each_alone(task, data)[0]
        print(
            f"{task}, cee: {scores(task, data, together)[0]:.3f} together, "
            f"{scores(task, data, alone)[0]:.3f} each alone",
            flush=True,
        )


def of_peer(python: str, file: Path, peer: str, task: str, every: int = 1) -> dict:
    if every > 1 or not file.exists():
        subprocess.run(
            [python, HERE / "forecast_peers.py", peer, task, file, str(every)], check=True
        )
    return dict(np.load(file))


def development(python: str, folder: str) -> None:
    Path(folder).mkdir(parents=True, exist_ok=True)
    for task in HORIZONS:
        data = levels(task)
        deciles, log_scores, seconds = each_alone(task, data)
        score, coverage = scores(task, data, deciles)
        print(
            f"{task}, {data.shape[1]} series: {score:.3f}; the 80% intervals cover {coverage:.1%}"
        )
        for peer in ("AutoETS", "AutoARIMA"):
            found = of_peer(python, Path(folder, f"{peer}-{task}.npz"), peer, task)["found"]
            theirs, coverage = scores(task, data, found)
            print(
                f"  {peer}: {theirs:.3f}, and we are {1 - score / theirs:.1%} lower; {coverage:.1%}"
            )
        timed = of_peer(python, Path(folder, "timed.npz"), "AutoARIMA", task, TIMED)["seconds"]
        ours = seconds[::TIMED]
        print(
            f"  {ours.mean() / 20:.2f} s a forecast: {ours.sum() / timed:.2f} of AutoARIMA's CPU time"
        )
        garch = of_peer(python, Path(folder, f"GARCH-{task}.npz"), "GARCH", task)["found"]
        gains = log_scores - garch.mean(axis=(1, 3)).max(axis=1)
        print(
            f"  log score less that of the better AR(4)-GARCH-t: median {np.median(gains):+.3f}, "
            f"positive for {(gains > 0).mean():.0%}",
            flush=True,
        )


if __name__ == "__main__":
    if sys.argv[1:] != ["cee"] and (sys.argv[1:2] != ["development"] or len(sys.argv) != 4):
        sys.exit(__doc__)
    print_machine()
    cee() if sys.argv[1] == "cee" else development(*sys.argv[2:])

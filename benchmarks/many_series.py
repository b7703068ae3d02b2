"""How `forecast_each` grows with the number of series, and all of sktime's checks of the adapter.

python benchmarks/many_series.py [growth] [sktime]
"""

import resource
import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
from common import gs, print_machine

ROWS = 120


def one_run(count: int) -> tuple[float, float]:
    """The seconds on one thread, and the megabytes of the process at its largest."""
    changes = np.random.default_rng(1).standard_t(5, (count, ROWS)).T
    data = pd.DataFrame(
        100 + changes.cumsum(axis=0), pd.period_range("1990", periods=ROWS, freq="Q")
    )
    gs.forecast_each(data.iloc[:, :1], 8, seed=1)  # for the imports
    start = time.perf_counter()
    gs.forecast_each(data, 8, seed=1, jobs=1)
    return time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def growth() -> None:
    for count in (30, 300):
        with ProcessPoolExecutor(1) as fresh:
            seconds, megabytes = fresh.submit(one_run, count).result()
        print(f"{count} series: {seconds:.1f} s, {megabytes:.0f} MB", flush=True)


def sktime() -> None:
    from sktime.utils.estimator_checks import check_estimator

    from gsmar_pp.sktime import MixtureForecaster

    print(Counter(map(str, check_estimator(MixtureForecaster, verbose=False).values())))


if __name__ == "__main__":
    print_machine()
    for study in [one for one in (growth, sktime) if one.__name__ in sys.argv] or (growth, sktime):
        study()

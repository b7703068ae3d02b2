"""The peers of forecasts.py, which runs this in an environment that has statsforecast and arch.

python benchmarks/forecast_peers.py PEER TASK FILE [every how many series]
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import sys
import time
import warnings

import numpy as np
import pandas as pd
from forecast_tasks import levels, windows


def deciles(model: object, past: pd.Series, future: pd.Series) -> np.ndarray:
    found = model.forecast(past.to_numpy(), len(future), level=[20, 40, 60, 80])
    names = ["lo-80", "lo-60", "lo-40", "lo-20", "mean", "hi-20", "hi-40", "hi-60", "hi-80"]
    return np.column_stack([found[name] for name in names])


def garch_scores(past: pd.Series, future: pd.Series) -> np.ndarray:
    """(2, date): the log densities of the levels, from a model of differences and one without."""
    from arch import arch_model
    from scipy import stats

    whole = np.append(past, future)
    is_logged = whole.min() > 0
    values = 100 * np.log(whole) if is_logged else whole
    jacobian = np.log(100 / future.to_numpy()) if is_logged else 0
    unit, count = np.diff(values[: len(past)]).std(), len(future)
    found = []
    for series in (np.diff(values) / unit, (values - values[: len(past)].mean()) / unit):
        options = {"mean": "AR", "lags": 4, "dist": "t", "rescale": False}
        fit = arch_model(series[:-count], **options).fit(disp="off", show_warning=False)
        fixed = arch_model(series, **options).fix(fit.params)
        df = fit.params["nu"]
        scale = fixed.conditional_volatility[-count:] * np.sqrt(1 - 2 / df)
        found.append(
            stats.t.logpdf(fixed.resid[-count:], df, scale=scale) - np.log(unit) + jacobian
        )
    return np.array(found)


def main(peer: str, task: str, file: str, every: str = "1") -> None:
    from statsforecast import models

    def forecast(past: pd.Series, future: pd.Series) -> np.ndarray:
        if peer == "GARCH":
            return garch_scores(past, future)
        return deciles(getattr(models, peer)(season_length=1), past, future)

    data = levels(task).iloc[:, :: int(every)]
    start = time.process_time()
    found = [[forecast(*window) for window in windows(task, series)] for _, series in data.items()]
    np.savez(file, found=found, seconds=time.process_time() - start)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main(*sys.argv[1:])

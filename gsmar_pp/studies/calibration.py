"""The quantile residual tests, with p-values from the replicates of a bootstrap."""

from collections import Counter
from collections.abc import Iterable

import numpy as np
import pandas as pd

from gsmar_pp._util.arrays import Array
from gsmar_pp.api.model import GSMAR
from gsmar_pp.api.results import Results
from gsmar_pp.api.results.diagnostics import ResidualTests
from gsmar_pp.dynamics.engine import Run
from gsmar_pp.studies.refitting import sample_like
from gsmar_pp.studies.replicates import bootstrap_p_value
from gsmar_pp.studies.runner import Outcome, Study


def _heights(table: pd.DataFrame) -> Array:
    """Wilson and Hilferty's normal scores, since the degrees of freedom may differ between samples."""
    df = table["df"].to_numpy().clip(1)
    return (np.cbrt(table["statistic"].to_numpy() / df) - 1 + 2 / (9 * df)) * np.sqrt(4.5 * df)


def _on_replicate(
    shared: tuple[Results, list[int], int | None], seed: int, sample_seed: int, params: Array
) -> Outcome:
    fit, lags, n_sim = shared
    # Drawing the sample again costs less than keeping it.
    sample = sample_like(fit._likelihood, fit._regimes, sample_seed)
    refit = GSMAR._of(fit._likelihood.spec, sample)._results(params)
    table = refit._residual_tables(lags, n_sim, Run(seed), individually=False)[0]
    return {"heights": _heights(table), "reasons": table["reason"].tolist()}


def calibrated_tests(
    fit: Results,
    replicates: Iterable[tuple[str, tuple[int, Array]]],
    count: int,
    lags: list[int],
    n_sim: int | None,
    run: Study,
) -> ResidualTests:
    """Each replicate is its name, the seed of its sample and its estimate."""
    plain = fit.residual_tests(lags, n_sim=n_sim, seed=run.seed, progress=False)
    table = plain.table
    heights, reasons = (
        np.full((count, len(table)), np.nan),
        [Counter[str]() for _ in range(len(table))],
    )

    def keep(position: int, outcome: Outcome) -> None:
        heights[position] = outcome.get("heights", np.nan)
        found = outcome.get("reasons") or [outcome["failure"]] * len(table)
        for counts, reason in zip(reasons, found, strict=True):
            counts.update([reason] if reason else [])

    run.run(_on_replicate, (fit, lags, n_sim), replicates, count, keep)
    used = [column[~np.isnan(column)] for column in heights.T]
    table.insert(4, "asymptotic_p_value", table["p_value"])
    table["p_value"] = [
        bootstrap_p_value(own, others) if len(others) and not np.isnan(own) else np.nan
        for own, others in zip(_heights(table), used, strict=True)
    ]
    table.insert(6, "replicates", list(map(len, used)))
    table["reason"] = [
        own
        or "; ".join(
            f"in {n:,} of {count:,} replicates, {why}" for why, n in sorted(counts.items())
        )
        for own, counts in zip(table["reason"], reasons, strict=True)
    ]
    return ResidualTests(table, plain.individual, n_sim)

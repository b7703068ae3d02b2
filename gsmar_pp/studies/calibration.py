"""The quantile residual tests, with p-values from the replicates of a bootstrap."""

from collections import Counter

import numpy as np
import pandas as pd

from gsmar_pp._util.arrays import Array
from gsmar_pp.diagnostics.tests import ResidualTester
from gsmar_pp.dynamics.engine import Run
from gsmar_pp.estimation.estimate import Estimate
from gsmar_pp.studies.failures import Outcome
from gsmar_pp.studies.fits import replicate_of
from gsmar_pp.studies.replicates import bootstrap_p_value, replicate_name
from gsmar_pp.studies.runner import Study

_SCORES = "heights"  # the key that checkpoints have for the normal scores


def _normal_scores(table: pd.DataFrame) -> Array:
    """Wilson and Hilferty's (1931), since the degrees of freedom may differ between samples."""
    df = table["df"].to_numpy().clip(1)
    return (np.cbrt(table["statistic"].to_numpy() / df) - 1 + 2 / (9 * df)) * np.sqrt(4.5 * df)


def _on_replicate(
    shared: tuple[Estimate, list[int], int | None], seed: int, sample_seed: int, params: Array
) -> Outcome:
    estimate, lags, n_sim = shared
    # Drawing the sample again costs less than keeping it.
    replicate = replicate_of(estimate.likelihood, estimate.regimes, sample_seed)
    table = ResidualTester(replicate, params, lags, n_sim, Run(seed)).table()
    return {_SCORES: _normal_scores(table), "reasons": table["reason"].tolist()}


def calibrated_tables(
    estimate: Estimate, replicates: dict[int, Array], lags: list[int], n_sim: int | None, run: Study
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The table of the tests and the individual statistics, given each replicate's estimate."""
    tester = ResidualTester(estimate.likelihood, estimate.params, lags, n_sim, Run(run.seed))
    table = tester.table()
    count = len(replicates)
    scores = np.full((count, len(table)), np.nan)
    reason_counts: list[Counter[str]] = [Counter() for _ in range(len(table))]

    def keep(position: int, outcome: Outcome) -> None:
        scores[position] = outcome.get(_SCORES, np.nan)
        reasons = outcome.get("reasons") or [outcome["failure"]] * len(table)
        for counts, reason in zip(reason_counts, reasons, strict=True):
            if reason:
                counts[reason] += 1

    parts = (
        (f"tests {number}", (run.seed_of(replicate_name(number)), params))
        for number, params in replicates.items()
    )
    run.run(_on_replicate, (estimate, lags, n_sim), parts, count, keep)

    replicated = [column[~np.isnan(column)] for column in scores.T]
    table.insert(4, "asymptotic_p_value", table["p_value"])
    table["p_value"] = [
        bootstrap_p_value(own, others) if len(others) and not np.isnan(own) else np.nan
        for own, others in zip(_normal_scores(table), replicated, strict=True)
    ]
    table.insert(6, "replicates", list(map(len, replicated)))
    table["reason"] = [
        own or _in_replicates(counts, count)
        for own, counts in zip(table["reason"], reason_counts, strict=True)
    ]
    return table, tester.individual()


def _in_replicates(reasons: Counter[str], total: int) -> str:
    phrases = [f"in {n:,} of {total:,} replicates, {why}" for why, n in sorted(reasons.items())]
    return "; ".join(phrases)

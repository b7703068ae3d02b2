"""The likelihood ratio test of more regimes, or of heavier tails, by a parametric bootstrap."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from gsmar_pp._util.arguments import Seed, whole_number
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.files import FilePath
from gsmar_pp._util.wording import join_words
from gsmar_pp.api.model import GSMAR
from gsmar_pp.api.results import Results
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.core.spec import Spec
from gsmar_pp.estimation.hypotheses import check_same_sample
from gsmar_pp.estimation.neighbours import starts_near
from gsmar_pp.estimation.search.maximise import NoMaximumError
from gsmar_pp.storage.checkpoint import data_digest
from gsmar_pp.storage.plain import plain_spec, to_json
from gsmar_pp.studies.refitting import best_of, checked_fit, checked_rounds, sample_like, search
from gsmar_pp.studies.replicates import Replicates, bootstrap_p_value, run_replicates
from gsmar_pp.studies.result import StudyResult
from gsmar_pp.studies.runner import Outcome, study

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from gsmar_pp.display.summary import Summary

# The search stops at a million degrees of freedom, where rounding decides which model is higher.
_NO_GAIN = 1e-3
_OTHER_MAXIMUM = 0.01
_MET_BY_ONE_REGIME = ("same_ar", "same_means", "weights")


@dataclass(frozen=True, eq=False)
class _Pair:
    small: Likelihood
    large: Spec
    rounds: int | None

    def compare(self, frame: pd.DataFrame, seed: int, jobs: int = 1) -> Outcome:
        """The one procedure for the data and the replicates: it is told nothing of either's fits."""
        small, large = GSMAR._of(self.small.spec, frame), GSMAR._of(self.large, frame)
        null = best_of(search(small, [], seed, self.rounds, jobs))
        if null.reason:
            raise InputError(f"The smaller model has no sound maximum: {null.reason}.")
        starts = starts_near(large._likelihood, small._likelihood.parameters.unpack(null.params))
        try:
            best = best_of(search(large, starts, seed, self.rounds, jobs))
            height = np.nan if best.reason else best.loglik
        except NoMaximumError:
            height = np.nan
        return {"values": [null.loglik, height], "params": null.params}


def _on_data(pair: _Pair, seed: int, jobs: int) -> Outcome:
    return pair.compare(pair.small.frame, seed, jobs)


def _on_replicate(shared: tuple[_Pair, Regimes], seed: int) -> Outcome:
    pair, truth = shared
    return {"values": pair.compare(sample_like(pair.small, truth, seed), seed)["values"]}


def _statistic(logliks: Any) -> Any:
    """A model comes as close as it likes to one that it nests, so it never does worse."""
    gain = np.diff(logliks)[..., 0]
    return np.where(gain > _NO_GAIN, 2 * gain, 0)


def _nesting_notes(small: Spec, large: Spec) -> list[str]:
    own = {name: to_json(value) for name, value in small.constraints._given.items()}
    harmless = ["shocks", *_MET_BY_ONE_REGIME * (small.regimes == 1)]
    harmless += ["impact"] * (
        large.regimes <= 2 and set("".join(large.constraints.impact or "")) <= set("* ")
    )
    extra = [
        name
        for name, value in large.constraints._given.items()
        if name not in harmless and own.get(name) != to_json(value)
    ]
    if not extra:
        return []
    return [
        f"{large.name} has a constraint that {small.name} lacks ({join_words(extra)}), and so may not nest "
        "it. A small p-value still rejects the smaller model, but a large one says little."
    ]


class RegimeTest(StudyResult):
    """What `regime_test` returns."""

    def __init__(
        self, fits: tuple[Results, Results], logliks: list[float], found: Replicates, seed: int
    ) -> None:
        self._names = [fit._likelihood.spec.name for fit in fits]
        self._logliks, self._found = logliks, found
        self._replicated = _statistic(found.values)
        notes = found.notes
        if notes:
            total = len(found.numbers) + len(found.failures) + 1
            least = self.p_value * (len(found.numbers) + 1) / total
            notes[0] += (
                " Whatever they would have given, the p-value is from "
                f"{least:.4f} to {least + len(found.failures) / total:.4f}."
            )
        for name, fit, loglik in zip(self._names, fits, logliks, strict=True):
            if not abs(loglik - fit.loglik) < _OTHER_MAXIMUM:
                own = (
                    "no sound maximum" if np.isnan(loglik) else f"a log-likelihood of {loglik:.3f}"
                )
                notes.append(
                    f"On the data, the test's own search found {own} for {name}, and the given "
                    f"fit has {fit.loglik:.3f}. The test uses its own, as for the replicates."
                )
        notes += _nesting_notes(*(fit._likelihood.spec for fit in fits))
        super().__init__(seed, found.failures, notes)

    @property
    def statistic(self) -> float:
        """Twice the gain in log-likelihood; 0 where the larger model has no higher sound maximum."""
        return float(_statistic(self._logliks))

    @property
    def p_value(self) -> float:
        """(1 + the replicates with a statistic at least as large) / (1 + the replicates)."""
        return bootstrap_p_value(self.statistic, self._replicated)

    @property
    def n_boot(self) -> int:
        """The number of replicates, with those that failed."""
        return len(self._found.numbers) + len(self._failures)

    @property
    def replicates(self) -> pd.DataFrame:
        """Each one's `statistic`, `loglik_small` and `loglik_large` (NaN without a sound maximum)."""
        small, large = self._found.values.T
        columns = {"statistic": self._replicated, "loglik_small": small, "loglik_large": large}
        return pd.DataFrame(columns, pd.Index(self._found.numbers, name="replicate"), copy=True)

    def summary(self) -> Summary:
        """The test, as text when printed and HTML in a notebook."""
        from gsmar_pp.display.study_tables import summarise_regime_test

        return summarise_regime_test(
            self._names, self._logliks, self.statistic, self.p_value, self.replicates, self._notes
        )

    def plot(self) -> Figure:
        """The replicates' statistics, and that of the data."""
        from gsmar_pp.display.study_plots import plot_regime_test

        return plot_regime_test(self._names, self._replicated, self.statistic, self.p_value)


def _check_nested(small: Likelihood, large: Likelihood) -> None:
    less, more = small.spec, large.spec
    if (less.gaussian, less.student) == (more.gaussian, more.student):
        raise InputError(
            f"Both fits have the regimes of {more.name}. Use large_fit.lr_test(small_fit)."
        )
    if less.regimes > more.regimes or less.student > more.student:
        swapped = less.regimes >= more.regimes and less.student >= more.student
        raise InputError(
            f"{less.name} is not nested in {more.name}, which needs as many regimes and as many "
            f"Student regimes. {'Give the smaller fit first.' if swapped else 'Compare their criteria.'}"
        )
    if less.p != more.p:
        raise InputError(f"The fits have p = {less.p} and p = {more.p}; give both the same order.")
    check_same_sample(large, small)


def regime_test(
    small_fit: Results,
    large_fit: Results,
    n_boot: int = 199,
    *,
    rounds: int | None = None,
    seed: Seed = None,
    jobs: int | None = None,
    executor: Any = None,
    checkpoint: FilePath | None = None,
    progress: bool = True,
) -> RegimeTest:
    """Test a model against one with more regimes, or with Student regimes for Gaussian ones.

    The likelihood ratio is not chi-square here, so it is compared with that of samples drawn from
    the smaller fit. Both models are fitted afresh to the data and to each sample, by one search.

    Parameters
    ----------
    small_fit, large_fit : Results
        Of the same data and order.
    n_boot : int
        The number of samples. The least possible p-value is 1 / (n_boot + 1).
    rounds : int, optional
        Of each search, as in `GSMAR.fit`.
    executor, checkpoint
        As in `select`.

    Examples
    --------
    >>> y = gs.example_data()["inflation"]
    >>> small, large = (gs.GSMAR(y, p=1, gaussian=count).fit(seed=1) for count in (1, 2))
    >>> gs.regime_test(small, large, n_boot=19, seed=1).p_value
    0.05
    """
    fits = checked_fit("small_fit", small_fit), checked_fit("large_fit", large_fit)
    small, large = (fit._likelihood for fit in fits)
    _check_nested(small, large)
    n_boot, pair = (
        whole_number("n_boot", n_boot, 1),
        _Pair(small, large.spec, checked_rounds(rounds, 1)),
    )
    settings = {"data": data_digest(small.frame), "n_boot": n_boot, "rounds": pair.rounds}
    settings["models"] = [plain_spec(small.spec), plain_spec(large.spec)]
    with study("regime_test", settings, seed, jobs, executor, checkpoint, progress) as run:
        own: Outcome = {}
        run.run(
            _on_data, pair, [("data", (run.jobs_within,))], 1, lambda _, found: own.update(found)
        )
        if "failure" in own:
            raise InputError(f"The test has no statistic on the data. {own['failure']}")
        truth = small.parameters.unpack(np.array(own["params"]))
        found = run_replicates(run, _on_replicate, (pair, truth), n_boot, 2)
    return RegimeTest(fits, own["values"], found, run.seed)._announced()

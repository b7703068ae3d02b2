"""The likelihood ratio test of more regimes, or of heavier tails, by a parametric bootstrap."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from gsmar_pp._util.arguments import Seed, optional_whole_number, whole_number
from gsmar_pp._util.caveats import Caveat, Code, warn_all
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.files import FilePath
from gsmar_pp._util.wording import join_words
from gsmar_pp.api.results import Results
from gsmar_pp.core.constraints import spoiling_nesting
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.core.spec import Spec
from gsmar_pp.display.study_tables import summarise_regime_test
from gsmar_pp.display.summary import SummaryContent
from gsmar_pp.estimation.estimate import Estimate
from gsmar_pp.estimation.hypotheses import check_nested_regressors, check_same_sample
from gsmar_pp.estimation.neighbours import starts_near
from gsmar_pp.estimation.search.maximise import NoMaximumError
from gsmar_pp.estimation.search.record import SAME_LOGLIK
from gsmar_pp.storage.checkpoint import data_digest
from gsmar_pp.storage.plain import plain_spec
from gsmar_pp.studies.failures import Outcome
from gsmar_pp.studies.fits import checked_estimate, replicate_of, search
from gsmar_pp.studies.replicates import Replicates, bootstrap_p_value, run_replicates
from gsmar_pp.studies.result import StudyResult
from gsmar_pp.studies.runner import Study, study

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_OTHER_MAXIMUM = 0.01  # a gap in log-likelihood that is worth a warning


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

    Parameters
    ----------
    small_fit : Results
        The model of the null hypothesis.
    large_fit : Results
        A model of the same data, regressors and order, with at least as many regimes and Student regimes.
    n_boot : int, default 199
        The number of samples. The least possible p-value is 1 / (n_boot + 1).
    rounds : int, optional
        The rounds of each search, as in `GSMAR.fit`.
    seed : int or Generator, optional
        The same seed gives the same result.
    jobs : int, optional
        The number of threads. The default is all the available cores.
    executor : concurrent.futures.Executor or Dask Client, optional
        Runs the work in place of local threads, with the same result.
    checkpoint : str or path, optional
        A file that keeps the finished parts, so that the same call resumes from them.
    progress : bool, default True
        Whether long work shows a bar on a terminal or in a notebook.

    Returns
    -------
    RegimeTest
        The statistic and its p-value. A small one rejects the smaller model.

    Notes
    -----
    The statistic is twice the gain in log-likelihood. It is not chi-square here, because a further
    regime is not identified under the null hypothesis. So it is compared with that of samples drawn
    from the smaller model. Both models are fitted afresh to the data and to each sample, by maximum
    likelihood, and the p-value is (1 + k) / (1 + B), where k of B samples reach the data's statistic.

    References
    ----------
    McLachlan, G. J. (1987). On bootstrapping the likelihood ratio test statistic for the number of
    components in a normal mixture. Applied Statistics 36(3), 318-324.

    Meitz, M. and Saikkonen, P. (2021). Testing for observation-dependent regime switching in mixture
    autoregressive models. Journal of Econometrics 222(1), 601-624.

    Examples
    --------
    >>> y = gs.example_data()["inflation"]
    >>> small, large = (gs.GSMAR(y, p=1, gaussian=count).fit(seed=1) for count in (1, 2))
    >>> gs.regime_test(small, large, n_boot=19, rounds=20, seed=1).p_value
    0.05
    """
    small = checked_estimate("small_fit", small_fit)
    large = checked_estimate("large_fit", large_fit)
    _check_nested(small.likelihood, large.likelihood)
    n_boot = whole_number("n_boot", n_boot, 1)
    rounds = optional_whole_number("rounds", rounds, 1)
    comparison = _Comparison(small.likelihood.with_priors(None), large.spec, rounds)
    settings = {
        "data": data_digest(small.likelihood.sample),
        "n_boot": n_boot,
        "rounds": rounds,
        "models": [plain_spec(small.spec), plain_spec(large.spec)],
    }
    with study("regime_test", settings, seed, jobs, executor, checkpoint, progress) as run:
        on_data: Outcome = {}
        parts = [("data", (run.jobs_within,))]
        run.run(_on_data, comparison, parts, 1, lambda _, outcome: on_data.update(outcome))
        if "failure" in on_data:
            raise InputError(f"The test has no statistic on the data. {on_data['failure']}")
        null = small.likelihood.parameters.unpack(np.array(on_data["params"]))
        replicates = run_replicates(run, _on_replicate, (comparison, null), n_boot, 2)
        result = RegimeTest(small, large, on_data["values"], replicates, run)
    warn_all(result.warnings)
    return result


def _check_nested(small: Likelihood, large: Likelihood) -> None:
    less = small.spec
    more = large.spec
    if (less.gaussian, less.student) == (more.gaussian, more.student):
        raise InputError(
            f"Both fits have the regimes of {more.name}. Use large_fit.lr_test(small_fit)."
        )
    if less.regimes > more.regimes or less.student > more.student:
        swapped = less.regimes >= more.regimes and less.student >= more.student
        remedy = "Give the smaller fit first." if swapped else "Compare their criteria."
        raise InputError(
            f"{less.name} is not nested in {more.name}, which needs as many regimes and as many "
            f"Student regimes. {remedy}"
        )
    if less.p != more.p:
        raise InputError(f"The fits have p = {less.p} and p = {more.p}; give both the same order.")
    check_same_sample(large, small)
    if less.regressors != more.regressors:
        raise InputError(
            f"The fits have {less.regressors} and {more.regressors} regressors; give both the same."
        )
    check_nested_regressors(large, small)


@dataclass(frozen=True, eq=False)
class _Comparison:
    """The one procedure for the data and the replicates. It is told nothing of either's fits."""

    on_data: Likelihood  # of the smaller model
    large_spec: Spec
    rounds: int | None

    def outcome(self, small: Likelihood, seed: int, jobs: int = 1) -> Outcome:
        """The two log-likelihoods as "values", and the smaller model's "params"."""
        null = search(small, [], seed, self.rounds, jobs).best
        if not null.sound:
            raise InputError(f"The smaller model has no sound maximum: {null.reason}.")
        large = Likelihood(self.large_spec, small.sample)
        starts = starts_near(large, small.parameters.unpack(null.params))
        try:
            best = search(large, starts, seed, self.rounds, jobs).best
            large_loglik = best.loglik if best.sound else np.nan
        except NoMaximumError:
            large_loglik = np.nan
        return {"values": [null.loglik, large_loglik], "params": null.params}


def _on_data(comparison: _Comparison, seed: int, jobs: int) -> Outcome:
    return comparison.outcome(comparison.on_data, seed, jobs)


def _on_replicate(shared: tuple[_Comparison, Regimes], seed: int) -> Outcome:
    comparison, null = shared
    replicate = replicate_of(comparison.on_data, null, seed)
    return {"values": comparison.outcome(replicate, seed)["values"]}


def _statistic(logliks: Any) -> Any:
    """A model comes as close as it likes to one that it nests, so it never does worse.

    The search stops at a million degrees of freedom, where rounding decides which model is higher.
    """
    gain = np.diff(logliks)[..., 0]
    return np.where(gain > SAME_LOGLIK, 2 * gain, 0)


def _nesting_warnings(small: Spec, large: Spec) -> list[Caveat]:
    extra = spoiling_nesting(small.constraints, small, large.constraints, large)
    if not extra:
        return []
    return [
        Caveat(
            Code.NOT_NESTED,
            f"{large.name} has a constraint that {small.name} lacks ({join_words(extra)}), and so may not "
            "nest it. A small p-value still rejects the smaller model, but a large one says little.",
        )
    ]


def _other_maximum_warnings(given: Estimate, loglik: float) -> list[Caveat]:
    if abs(loglik - given.loglik) < _OTHER_MAXIMUM:
        return []
    found = "no sound maximum" if np.isnan(loglik) else f"a log-likelihood of {loglik:.3f}"
    return [
        Caveat(
            Code.OTHER_MAXIMUM,
            f"On the data, the test's own search found {found} for {given.spec.name}, and the given "
            f"fit has {given.loglik:.3f}. The test uses its own, as for the replicates.",
        )
    ]


class RegimeTest(StudyResult):
    """A bootstrap test of the number or kind of regimes, as `regime_test` returns it."""

    def __init__(
        self,
        small: Estimate,
        large: Estimate,
        logliks: list[float],
        replicates: Replicates,
        run: Study,
    ) -> None:
        self._names = [small.spec.name, large.spec.name]
        self._logliks = logliks
        self._replicates = replicates
        self._statistics = _statistic(replicates.values)
        warnings = [
            *(Caveat(one.cause, f"{one} {self._p_value_range()}") for one in replicates.warnings),
            *_other_maximum_warnings(small, logliks[0]),
            *_other_maximum_warnings(large, logliks[1]),
            *_nesting_warnings(small.spec, large.spec),
        ]
        super().__init__(run, replicates.failures, warnings)

    @property
    def statistic(self) -> float:
        """Twice the gain in log-likelihood; 0 where the larger model has no higher sound maximum."""
        return float(_statistic(self._logliks))

    @property
    def p_value(self) -> float:
        """The share of the replicates, with the data as one more, that reach the statistic."""
        return bootstrap_p_value(self.statistic, self._statistics)

    @property
    def n_boot(self) -> int:
        """The number of replicates, with those that failed."""
        return self._replicates.total

    @property
    def replicates(self) -> pd.DataFrame:
        """Each one's `statistic`, `loglik_small` and `loglik_large` (NaN without a sound maximum)."""
        small, large = self._replicates.values.T
        columns = {"statistic": self._statistics, "loglik_small": small, "loglik_large": large}
        rows = pd.Index(self._replicates.numbers, name="replicate")
        return pd.DataFrame(columns, rows, copy=True)

    def plot(self) -> Figure:
        """Plot a histogram of the replicates' statistics, with that of the data.

        Returns
        -------
        matplotlib.figure.Figure
            One panel.
        """
        from gsmar_pp.display.study_plots import plot_regime_test

        return plot_regime_test(self._names, self._statistics, self.statistic, self.p_value)

    def _p_value_range(self) -> str:
        """What the replicates that failed could have made of it."""
        total = self._replicates.total + 1
        least = self.p_value * (len(self._statistics) + 1) / total
        most = least + len(self._replicates.failures) / total
        return f"Whatever they would have given, the p-value is from {least:.4f} to {most:.4f}."

    def _summary_content(self) -> SummaryContent:
        return summarise_regime_test(
            self._names, self._logliks, self.statistic, self.p_value, self.replicates, self.warnings
        )

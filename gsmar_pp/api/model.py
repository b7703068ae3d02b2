"""A model specified on data."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gsmar_pp._util.arguments import Seed, real_array, resolve_seed, whole_number
from gsmar_pp._util.arrays import Array
from gsmar_pp._util.progress import ProgressBar
from gsmar_pp._util.workers import Workers
from gsmar_pp.api.bayesian import BayesianMembers
from gsmar_pp.api.results import Results
from gsmar_pp.core.constraint_map import by_position
from gsmar_pp.core.constraints import Constraints
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.linear_var import LinearFit, fit_linear
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.core.spec import Spec
from gsmar_pp.data.series import prepare_series
from gsmar_pp.estimation import screening
from gsmar_pp.estimation.inference import Inference
from gsmar_pp.estimation.search.maximise import SearchRecord, estimate
from gsmar_pp.estimation.transfer import starts_from

if TYPE_CHECKING:
    from pytensor.graph.op import Op


class GSMAR(BayesianMembers):
    """A Gaussian and Student's t mixture autoregression of one series or many.

    Parameters
    ----------
    data : DataFrame, Series or array
        Dates in rows, oldest first, and series in columns.
    p : int
        The number of lags.
    gaussian, student : int
        The number of regimes of each kind.
    conditional : bool
        Whether the likelihood takes the first p rows as given. If not, it is exact.
    parametrization : {"intercept", "mean"}
        Which of the two the parameter vector holds.
    constraints : Constraints, optional
        Restrictions on the parameters, which may make the model structural.
    missing : {"raise", "drop"}
        What to do with gaps inside the sample. Missing values at its ends are always trimmed.

    Examples
    --------
    >>> model = gs.GSMAR(gs.example_data()["inflation"], p=3, gaussian=1, student=1)
    >>> len(model.param_names)
    12
    >>> model.fit(seed=1).sound
    True
    """

    def __init__(
        self,
        data: Any,
        p: int,
        *,
        gaussian: int = 0,
        student: int = 0,
        conditional: bool = True,
        parametrization: str = "intercept",
        constraints: Constraints | None = None,
        missing: str = "raise",
    ) -> None:
        frame = prepare_series(data, missing)
        constraints = by_position(constraints, list(frame.columns))
        spec = Spec(frame.shape[1], p, gaussian, student, conditional, parametrization, constraints)
        screening.check_rows(spec, len(frame), screening.rows_to_evaluate(spec))
        self._likelihood = Likelihood(spec, frame)
        _ = self._linear

    @classmethod
    def _of(cls, spec: Spec, frame: pd.DataFrame) -> GSMAR:
        """Skips the checks that only estimation needs, so that a fit can move to a short sample."""
        model = cls.__new__(cls)
        model._likelihood = Likelihood(spec, frame)
        return model

    def _respecified(self, **changes: Any) -> GSMAR:
        return self._of(replace(self._likelihood.spec, **changes), self._likelihood.frame)

    @cached_property
    def _linear(self) -> LinearFit:
        likelihood, spec = self._likelihood, self._likelihood.spec
        screening.check_rows(spec, len(likelihood.frame), screening.rows_to_evaluate(spec))
        screening.check_variation(likelihood)
        return fit_linear(likelihood)

    def __repr__(self) -> str:
        likelihood = self._likelihood
        variables = ", ".join(likelihood.variables)
        return f"<{likelihood.spec.name} of {variables}, {len(likelihood.frame)} rows>"

    @property
    def data(self) -> pd.DataFrame:
        """A copy of the rows in use."""
        return self._likelihood.frame.copy()

    @property
    def p(self) -> int:
        """The number of lags."""
        return self._likelihood.spec.p

    @property
    def gaussian(self) -> int:
        """The number of Gaussian regimes."""
        return self._likelihood.spec.gaussian

    @property
    def student(self) -> int:
        """The number of Student regimes."""
        return self._likelihood.spec.student

    @property
    def conditional(self) -> bool:
        """Whether the likelihood takes the first p rows as given."""
        return self._likelihood.spec.conditional

    @property
    def parametrization(self) -> str:
        """Either "intercept" or "mean"."""
        return self._likelihood.spec.parametrization

    @property
    def constraints(self) -> Constraints:
        """The constraints, with any variables in `ar_zeros` by position."""
        return self._likelihood.spec.constraints

    @property
    def param_names(self) -> list[str]:
        """A name for each entry of the parameter vector, such as ``ar[regime,lag,row,column]``."""
        return list(self._likelihood.names)

    def loglik(self, params: ArrayLike) -> float:
        """The log-likelihood, which is -inf outside the parameter space."""
        return self._likelihood.kernel.loglik(self._likelihood.vector(params))

    def score(self, params: ArrayLike) -> Array:
        """The gradient of the log-likelihood, which is NaN outside the parameter space."""
        loglik, gradient = self._likelihood.kernel.loglik_and_gradient(
            self._likelihood.vector(params)
        )
        return gradient if loglik > -np.inf else gradient * np.nan

    def hessian(self, params: ArrayLike) -> Array:
        """The Hessian of the log-likelihood, which is NaN outside the parameter space."""
        vector = self._likelihood.vector(params)
        if self.loglik(vector) == -np.inf:
            return np.full((len(vector), len(vector)), np.nan)
        return Inference(self._likelihood, vector).hessian

    def loglik_op(self) -> Op:
        """A PyTensor Op that maps a parameter vector to (log-likelihood, gradient).

        The first output is differentiable once. Outside the parameter space the outputs are -inf
        and zeros, which a sampler rejects.
        """
        from gsmar_pp.bayes.op import LoglikOp

        return LoglikOp(self._likelihood.kernel)

    def at(self, params: ArrayLike) -> Results:
        """Results at given values, without estimation."""
        vector = self._likelihood.vector(params)
        self._likelihood.regimes(vector)  # says why, if there is no likelihood there
        return Results(self, vector)

    def fit(
        self,
        *,
        seed: Seed = None,
        rounds: int | None = None,
        start: ArrayLike | Results | None = None,
        jobs: int | None = None,
        executor: Any = None,
        progress: bool = True,
    ) -> Results:
        """Maximise the likelihood, and return the highest sound maximum.

        Ctrl-C ends the search and returns the best maximum so far, with a warning.

        Parameters
        ----------
        seed : int or Generator, optional
            The same seed gives the same fit, whatever `jobs` and `executor` are.
        rounds : int, optional
            How many starting points to breed and climb from. By default the search stops once
            more of them are unlikely to help.
        start : vector, array of vectors, or Results, optional
            Points to climb from as well; Results may be of other constraints. With
            ``rounds=0`` they are the only ones.
        jobs : int, optional
            The number of threads; by default, the cores available.
        executor : concurrent.futures.Executor or Dask Client, optional
            Runs the climbs in place of local threads. It pays only where a climb is long.
        progress : bool
            Whether a long search shows a bar on a terminal or in a notebook.
        """
        starts = self._starts(start)
        if rounds is not None:
            rounds = whole_number("rounds", rounds, 0 if starts else 1)
        like = start._regimes if isinstance(start, Results) else next(iter(starts), None)
        workers = Workers.of(jobs, executor)
        return self._best(self._search(starts, resolve_seed(seed), rounds, workers, progress, like))

    def _starts(self, start: ArrayLike | Results | None) -> list[Regimes]:
        likelihood = self._likelihood
        if start is None:
            return []
        if isinstance(start, Results):
            return starts_from(likelihood, start._regimes)
        several = not isinstance(start, pd.Series) and real_array("start", start).ndim == 2
        vectors = list(real_array("start", start)) if several else [start]
        return [likelihood.regimes(likelihood.vector(vector, "start")) for vector in vectors]

    def _results(self, params: Array, record: SearchRecord | None = None, mode: int = 0) -> Results:
        return Results(self, params, record, mode)

    def _climb(self, start: Regimes, progress: bool) -> Results:
        return self._best(self._search([start], None, 0, Workers(), progress, like=start))

    def _check_rows_to_fit(self) -> None:
        spec = self._likelihood.spec
        screening.check_rows(spec, len(self._likelihood.frame), screening.rows_to_fit(spec, spec.p))
        _ = self._linear

    def _search(
        self,
        starts: list[Regimes],
        seed: int | None,
        rounds: int | None,
        workers: Workers,
        progress: bool,
        like: Regimes | None = None,
    ) -> SearchRecord:
        self._check_rows_to_fit()
        with ProgressBar(f"Fitting {self._likelihood.spec.name}", progress) as bar:
            return estimate(
                self._likelihood,
                self._linear,
                seed=seed,
                rounds=rounds,
                starts=starts,
                like=like,
                workers=workers,
                progress=lambda done, total, hits: bar.update(
                    done, total, f"{hits} hits on the best"
                ),
            )

    def _best(self, record: SearchRecord) -> Results:
        return Results(self, record.maxima[record.best].params, record, record.best)._announced()

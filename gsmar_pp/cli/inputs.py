"""From a command's options to its model or results."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import gsmar_pp as gs
from gsmar_pp._util.files import readable
from gsmar_pp._util.wording import join_words
from gsmar_pp.api.model import likelihood_of
from gsmar_pp.cli.data import Data
from gsmar_pp.cli.options import Counts, Effort, Estimator, Form, split

_CONNECT_SECONDS = 10


@contextmanager
def connected(scheduler: str | None) -> Iterator[Any]:
    """A Dask client, or None without an address."""
    if scheduler is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise gs.InputError("--scheduler needs Dask: pip install distributed.") from None
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError, RuntimeError) as error:
        cause = " ".join(str(error).split())
        raise gs.InputError(f"There is no Dask scheduler at {scheduler!r} ({cause}).") from None
    with client:
        yield client


def _fixed_df(text: str | None) -> list[float | None] | None:
    try:
        return [None if item == "*" else float(item) for item in split(text) or []] or None
    except ValueError:
        raise gs.InputError(
            f"--df must have a number or * for each Student regime, as 5,*, not {text!r}."
        ) from None


def _spans(text: str | None) -> list[int] | None:
    try:
        return [int(item) for item in split(text) or []] or None
    except ValueError:
        raise gs.InputError(f"--har must have whole numbers, as 1,5,22, not {text!r}.") from None


def chosen_priors(estimator: Estimator, saved: gs.Priors | None = None) -> gs.Priors | None:
    """The prior that the flags ask for, starting from a saved one. None is maximum likelihood."""
    if estimator.shrinkage is None:
        return saved or (gs.Priors() if estimator.map else None)
    shrinkage: Any = estimator.shrinkage
    with suppress(ValueError):  # Priors knows the word "auto", and refuses any other
        shrinkage = float(shrinkage)
    return replace(saved or gs.Priors(), shrinkage=shrinkage)


def point_priors(estimator: Estimator, saved: gs.Results | gs.Posterior | None) -> gs.Priors | None:
    """For a fit to a saved model's data. A mode keeps its prior, and a posterior lends its own to --map."""
    keeps_own = saved is not None and (isinstance(saved, gs.Results) or estimator.given)
    return chosen_priors(estimator, saved.priors if saved and keeps_own else None)


def model_options(form: Form) -> dict[str, Any]:
    return {
        "conditional": not form.exact,
        "parametrization": str(form.parametrization or "intercept"),
        "constraints": gs.Constraints(
            same_ar=form.same_ar,
            har=_spans(form.har),
            impact=split(form.impact),
            df=_fixed_df(form.df),
            min_df=form.min_df,
        ),
    }


@dataclass(frozen=True)
class Inputs:
    """All that a command on one model is told of it: from these come the model and its results."""

    counts: Counts
    form: Form
    estimator: Estimator
    effort: Effort
    data: Data

    @property
    def as_saved(self) -> gs.Results | gs.Posterior | None:
        """A saved model is used as it is, unless -p asks for another model of its data."""
        if self.counts.p is not None:
            return None
        if self.data.saved is None:
            readable("FILE", self.data.file)
            raise gs.InputError(
                "Give the number of lags and the regimes, as in -p 2 --gaussian 1 --student 1."
            )
        groups = (self.counts, self.form, self.data.transforms, self.data.regressors)
        flags = [flag for group in groups for flag in group.given]
        if self.data.exog_file and not likelihood_of(self.data.saved.model).sample.exog_names:
            flags.append("--exog-file")
        if flags:
            raise gs.InputError(
                f"{self.data.file} is a saved model, which {join_words(flags)} would change. Leave that "
                "out, or give -p and the regimes to fit another model to its data."
            )
        return self.data.saved

    @property
    def wants_pool(self) -> bool:
        """Whether the file holds a pool, or data for which no model is named."""
        content = self.data.content
        return isinstance(content, gs.Pool) or (content is None and not self.counts.given)

    def check_automatic(self) -> None:
        """No flag may ask for what a saved pool or `autofit` has settled."""
        data = self.data
        groups = (self.counts, self.form, self.estimator, data.transforms, data.regressors)
        flags = [flag for group in groups for flag in group.given]
        if data.content is None:
            flags = [flag for flag in flags if flag not in ("--columns", "--from", "--to")]
            flags += ["--exog-file"] * bool(data.exog_file) + ["--rounds"] * (
                self.effort.rounds is not None
            )
        if flags and data.content is None:
            raise gs.InputError(
                f"Without -p the model is chosen automatically, so leave out {join_words(flags)}. Or give "
                "the number of lags and the regimes, as in -p 2 --gaussian 1 --student 1."
            )
        if flags:
            raise gs.InputError(f"{data.file} is a saved pool; leave out {join_words(flags)}.")

    def pool(self) -> gs.Pool:
        """The saved one, or else `autofit`'s."""
        self.check_automatic()
        if isinstance(self.data.content, gs.Pool):
            return self.data.content
        return gs.autofit(self.data.levels(), seed=self.effort.seed, jobs=self.effort.jobs)

    @cached_property
    def model(self) -> gs.GSMAR:
        if saved := self.as_saved:
            return saved.model
        options = asdict(self.counts) | model_options(self.form)
        return gs.GSMAR(self.data.sample(), **options)

    @property
    def priors(self) -> gs.Priors | None:
        """Those of the flags, or of a saved posterior mode."""
        return point_priors(self.estimator, self.data.saved)

    def results(self, executor: Any = None, posterior: bool = True) -> Any:
        """A saved model is used as it is where it can serve.

        With --rounds or another estimator, a search starts from it.
        """
        saved = self.as_saved
        wants_search = self.effort.rounds is not None
        if isinstance(saved, gs.Posterior) and posterior and not self.estimator.given:
            if wants_search:
                raise gs.InputError(
                    f"{self.data.file} is a posterior, which needs no search; leave out --rounds."
                )
            return saved
        if isinstance(saved, gs.Results) and not wants_search and self.priors == saved.priors:
            return saved
        start = saved if isinstance(saved, gs.Results) else None
        options = {"start": start, "executor": executor, **asdict(self.effort)}
        if self.priors is None:
            return self.model.fit(**options)
        return self.model.fit_map(self.priors, **options)

    def completed(self, executor: Any = None) -> Any:
        """The results, unless Ctrl-C cut their search short."""
        results = self.results(executor)
        if results is not self.data.saved and results.interrupted:
            raise KeyboardInterrupt
        return results

    def simulated(self, results: Any) -> Any:
        """What the Monte Carlo methods run on: the results, or a saved bootstrap of them."""
        return self.data.content if results is self.data.saved else results

    def monte_carlo(self, results: gs.Results | gs.Posterior) -> dict[str, Any]:
        seed = results.seed if self.effort.seed is None else self.effort.seed
        return {"seed": seed, "jobs": self.effort.jobs}

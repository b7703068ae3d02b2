"""Choosing the order and the regimes by information criteria."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from gsmar_pp._util.arguments import Seed, one_of, several, whole_number
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.files import FilePath
from gsmar_pp._util.wording import join_words
from gsmar_pp.api.results import Results
from gsmar_pp.core.constraint_map import by_position
from gsmar_pp.core.constraints import Constraints
from gsmar_pp.core.spec import Spec
from gsmar_pp.data.series import prepare_series
from gsmar_pp.storage.checkpoint import data_digest
from gsmar_pp.storage.plain import plain_spec
from gsmar_pp.studies.grid import Cell, Family, Grid
from gsmar_pp.studies.refitting import checked_rounds
from gsmar_pp.studies.result import StudyResult
from gsmar_pp.studies.runner import failure_note, study

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from gsmar_pp.display.summary import Summary

CRITERIA = ("aic", "hqic", "bic")
_MOST_MODELS = 10_000
_TIED_TO_REGIMES = ("ar_matrix", "same_means", "weights", "lambda_matrix", "lambdas")


class Selection(StudyResult):
    """What `select` returns."""

    def __init__(self, grid: Grid, criterion: str, seed: int) -> None:
        self._criterion, self._family, self._fits = criterion, grid.family, dict[Cell, Results]()
        for cell, record in grid.records.items():
            params = record.maxima[record.best].params
            self._fits[cell] = grid.family.model(cell)._results(params, record, record.best)
        rows = [self._row(cell, grid.failures.get(cell, "")) for cell in sorted(grid.cells)]
        table = pd.DataFrame(rows).sort_values(["sound", criterion], ascending=[False, True])
        self._table = table.reset_index(drop=True)
        failed = {
            grid.family.spec_of(cell).name: why for cell, why in sorted(grid.failures.items())
        }
        notes = failure_note(table["reason"][table["loglik"].isna()].tolist(), len(table), "models")
        if partly := [name for name in table["model"][table["loglik"].notna()] if name in failed]:
            notes.append(
                f"One of the searches for {join_words(partly)} failed, so a higher maximum may have been "
                "missed; see failures."
            )
        if not self._table["sound"].any():
            cause = self._table.sort_values(["p", "gaussian", "student"])["reason"].iloc[0]
            raise InputError(f"No model of the grid has a sound fit. For the smallest: {cause}")
        notes += [f"{self._table['model'][0]}, the best: {note}" for note in self.best.warnings]
        super().__init__(seed, pd.DataFrame(failed.items(), columns=["model", "reason"]), notes)

    def _row(self, cell: Cell, failure: str) -> dict[str, Any]:
        row = {"model": self._family.spec_of(cell).name, **cell._asdict()}
        if (fit := self._fits.get(cell)) is None:
            unknown = dict.fromkeys(["n_params", "loglik", *CRITERIA], np.nan)
            return row | unknown | {"sound": False, "hits": 0, "reason": failure, "warnings": ""}
        row |= {"n_params": fit._free_parameters, "loglik": fit.loglik, **fit._criteria}
        row |= {"sound": fit.sound, "hits": fit.hits, "reason": fit._maxima[fit._mode].reason}
        return row | {"warnings": " ".join(fit.warnings)}

    @property
    def table(self) -> pd.DataFrame:
        """A row for each model, best first: its orders, likelihood, criteria and `warnings`.

        Unsound fits and failures come last, with their `reason`.
        """
        return self._table.copy()

    @property
    def criterion(self) -> str:
        """The one that orders the table."""
        return self._criterion

    @property
    def best(self) -> Results:
        """The sound fit with the least criterion, on the grid's common sample."""
        return self._fits[Cell(*self._table.loc[0, list(Cell._fields)])]

    def fit_of(self, p: int, *, gaussian: int = 0, student: int = 0) -> Results:
        """The fit of one model of the grid."""
        cell = Cell(
            whole_number("p", p, 1),
            *(whole_number("A number of regimes", count, 0) for count in (gaussian, student)),
        )
        if cell not in self._fits:
            raise InputError(
                f"There is no fit with p={p}, gaussian={gaussian} and student={student}; see table."
            )
        return self._fits[cell]

    def summary(self) -> Summary:
        """The table, as text when printed and HTML in a notebook."""
        from gsmar_pp.display.study_tables import summarise_selection

        return summarise_selection(
            self._table, self._criterion, self.best._likelihood, self.warnings
        )

    def plot(self, criterion: str | None = None) -> Figure:
        """A criterion against the order, with a line for each mix of regimes."""
        from gsmar_pp.display.study_plots import plot_selection

        chosen = one_of("criterion", criterion or self._criterion, CRITERIA)
        return plot_selection(self._table, chosen)


def _choices(name: str, values: Any, least: int) -> list[int]:
    if isinstance(values, range) and len(values[: _MOST_MODELS + 1]) > _MOST_MODELS:
        raise InputError(f"{name} has over {_MOST_MODELS:,} values.")
    if not (chosen := {whole_number(f"Each of {name}", one, least) for one in several(values)}):
        raise InputError(f"{name} is empty; give a number or a list of them.")
    return sorted(chosen)


def _cells(p: Any, gaussian: Any, student: Any, max_regimes: int | None) -> list[Cell]:
    most = np.inf if max_regimes is None else whole_number("max_regimes", max_regimes, 1)
    if gaussian is None and student is None:
        most = 2 if max_regimes is None else most
        gaussian = student = range(int(most) + 1)
    kinds = product(
        _choices("gaussian", 0 if gaussian is None else gaussian, 0),
        _choices("student", 0 if student is None else student, 0),
    )
    if not (asked := [mix for mix in kinds if 0 < sum(mix) <= most]):
        raise InputError("gaussian and student give no model with from 1 to max_regimes regimes.")
    mixes = sorted({(1, 0), *asked})
    orders = _choices("p", p, 1)
    if len(orders) * len(mixes) > _MOST_MODELS:
        raise InputError(f"The grid has over {_MOST_MODELS:,} models.")
    return [Cell(order, *mix) for order in orders for mix in mixes]


def _shared_constraints(constraints: Constraints | None, variables: list[str]) -> Constraints:
    constraints = by_position(constraints, variables)
    tied = [name for name in _TIED_TO_REGIMES if name in constraints._given]
    tied += ["ar_zeros"] * any("regime" in item for item in constraints.ar_zeros or ())
    if tied:
        raise InputError(
            f"{join_words(tied)} here holds for one number of regimes only. A grid takes same_ar, "
            "impact, and ar_zeros that name no regime."
        )
    return constraints


def select(
    data: Any,
    p: int | Iterable[int] = (1, 2, 3, 4),
    *,
    gaussian: int | Iterable[int] | None = None,
    student: int | Iterable[int] | None = None,
    max_regimes: int | None = None,
    criterion: str = "bic",
    conditional: bool = True,
    parametrization: str = "intercept",
    constraints: Constraints | None = None,
    missing: str = "raise",
    rounds: int | None = None,
    seed: Seed = None,
    jobs: int | None = None,
    executor: Any = None,
    checkpoint: FilePath | None = None,
    progress: bool = True,
) -> Selection:
    """Fit a grid of models to one sample, and rank them by an information criterion.

    The linear model of each order is always included, and a fit with a Student regime of over 100
    degrees of freedom is also tried with that regime Gaussian.

    Parameters
    ----------
    data, conditional, parametrization, constraints, missing
        As in `GSMAR`. Conditional likelihoods all explain the dates after the highest order.
    p, gaussian, student : int or list of int
        The values to combine. Without `gaussian` and `student`, every mix of up to `max_regimes`
        regimes, or two; with one of them, the other is 0.
    criterion : {"bic", "hqic", "aic"}
    rounds : int, optional
        Of each search, as in `GSMAR.fit`.
    executor : concurrent.futures.Executor or Dask Client, optional
        Runs the fits in place of `jobs` local threads, with the same result.
    checkpoint : path, optional
        A file that keeps the finished parts, so that the same call resumes from them.

    Examples
    --------
    >>> found = gs.select(gs.example_data()["gdp_growth"], p=[1, 2], gaussian=[1, 2], seed=1)
    >>> len(found.table), found.best.nobs
    (4, 200)
    """
    criterion, cells = (
        one_of("criterion", criterion, CRITERIA),
        _cells(p, gaussian, student, max_regimes),
    )
    frame = prepare_series(data, missing)
    shared = _shared_constraints(constraints, list(frame.columns))
    spec = Spec(frame.shape[1], cells[-1].p, 1, 0, conditional, parametrization, shared)
    family = Family(spec, frame, checked_rounds(rounds, 1))
    for cell in cells:
        family.spec_of(cell)  # the limits of size
    if len(frame) <= spec.p:
        raise InputError(f"p = {spec.p} needs more than {spec.p} rows; there are {len(frame)}.")
    settings = {
        "data": data_digest(frame),
        "models": cells,
        "rounds": family.rounds,
        "options": plain_spec(spec),
    }
    with study("select", settings, seed, jobs, executor, checkpoint, progress) as run:
        grid = Grid(family, cells, run)
        grid.fit()
    return Selection(grid, criterion, run.seed)._announced()

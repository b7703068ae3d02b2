"""From a command's file and the options about its data to a sample, or to the model that it holds."""

import os
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd
import typer

import gsmar_pp as gs
from gsmar_pp._util.files import as_path, readable
from gsmar_pp._util.wording import join_words
from gsmar_pp.api.model import likelihood_of
from gsmar_pp.cli.choices import PREFIXES, chosen_columns, excluded_dates, rows_within
from gsmar_pp.cli.options import Missing, Reading, Regressors, Transforms, option, split
from gsmar_pp.data.dates.calendar import positions_in
from gsmar_pp.data.dates.time_axis import time_axis
from gsmar_pp.data.exclusions import Exclusions, read_exclude
from gsmar_pp.data.preparation import prepare_sample
from gsmar_pp.data.sample import Sample
from gsmar_pp.data.series import without_blank_holidays
from gsmar_pp.data.transforms import Levels, trading_days
from gsmar_pp.storage.archive import is_archive
from gsmar_pp.storage.r_files import R_SUFFIXES
from gsmar_pp.studies.bootstrapping import Bootstrap

File = Annotated[
    Path, typer.Argument(help="A file of data, a saved model, or an .rds file of one.")
]
ExogFile = Annotated[Path | None, option("A file of the regressors, with any future values.")]


@dataclass(frozen=True)
class Data:
    """A command's FILE, with the options that say how to read and transform it."""

    transforms: Transforms
    regressors: Regressors
    reading: Reading
    file: File
    exog_file: ExogFile = None

    @property
    def saved(self) -> gs.Results | gs.Posterior | None:
        """The model in the file. Of a bootstrap, that is its fit."""
        if isinstance(self.content, gs.Pool):
            raise gs.InputError(
                f"{self.file} is a pool of models, which only forecast and backtest take, and as it is."
            )
        return self.content.fit if isinstance(self.content, Bootstrap) else self.content

    @cached_property
    def content(self) -> gs.Results | gs.Posterior | Bootstrap | gs.Pool | None:
        """What the file holds, unless it holds data."""
        suffix = self.file.suffix.lower()
        is_ours = suffix == ".gsmar"
        if not is_ours and os.path.isfile(as_path("FILE", self.file)):
            is_ours = is_archive(readable("FILE", self.file))
        if not (is_ours or suffix in R_SUFFIXES):
            return None
        if self.reading.given and not self.exog_file:
            raise gs.InputError(
                f"{self.file} is a saved model; leave out {join_words(self.reading.given)}."
            )
        return gs.load(self.file) if is_ours else gs.read_r(self.file)

    def _read(self, columns: list[str] | None) -> pd.DataFrame:
        try:
            return gs.read_series(self.file, columns, **self.reading.arguments)
        except gs.InputError:
            if columns and len(columns) > 1:  # perhaps one name with commas in it
                with suppress(gs.InputError):
                    return gs.read_series(
                        self.file, self.transforms.columns, **self.reading.arguments
                    )
            raise

    @cached_property
    def exog(self) -> pd.DataFrame | None:
        """The regressors that the flags name, on all the dates of their file."""
        columns = split(self.regressors.exog)
        if self.exog_file:
            if not columns and not isinstance(self.content, gs.Pool) and self.saved is not None:
                columns = list(likelihood_of(self.saved.model).sample.exog_names) or None
            reading = self.reading.for_another_file()
            return gs.read_series(self.exog_file, columns, **reading.arguments)
        if not columns:
            return None
        if self.saved is None:
            return gs.read_series(self.file, columns, **self.reading.arguments)
        frame = self.saved.model.data
        return frame[chosen_columns(frame, columns, "--exog")]

    def _series(self) -> pd.DataFrame:
        """Those of --columns, or else all that are not regressors."""
        columns = split(self.transforms.columns)
        if self.saved is None:
            frame = self._read(columns)
        else:
            frame = self.saved.model.data
            if columns:
                frame = frame[chosen_columns(frame, columns, "--columns")]
        if columns or self.exog is None:
            return frame
        return frame.drop(columns=self.exog.columns, errors="ignore")

    def levels(self) -> pd.DataFrame:
        """The chosen series and dates as they are in the file, for `autofit`."""
        frame = self._series()
        return frame.iloc[
            rows_within(time_axis(frame.index), self.transforms.first, self.transforms.last)
        ]

    def sample(self) -> Sample:
        """The chosen series and dates. The dates are those after the transform."""
        wanted = self.transforms
        frame = self._series()
        kinds = self._kinds(frame)
        axis = time_axis(frame.index)
        dates = excluded_dates(wanted.exclude or [], axis)
        exclusions = read_exclude(axis, dates, wanted.missing == Missing.SKIP)
        rows = np.arange(len(frame))
        if wanted.missing == Missing.DROP:
            rows = trading_days(frame, axis)
        elif wanted.missing == Missing.RAISE:
            rows = without_blank_holidays(frame, axis)
        chosen = rows_within(axis.rows(rows), wanted.first, wanted.last)
        if kinds and chosen[0] > 0:  # the first difference needs the row before it
            chosen = np.append(chosen[0] - 1, chosen)
        rows = rows[chosen]
        frame = frame.iloc[rows]
        options: dict[str, Any] = {
            "missing": wanted.missing.value,
            "exclude": exclusions._replace(rows=exclusions.rows[rows]),
            "exog": self.exog,
            "trend": self.regressors.trend,
            "seasonal": self.regressors.seasonal
            if self.regressors.period is None
            else self.regressors.period,
            "transform": kinds,
            "variables": [PREFIXES.get(kinds.get(name, ""), "") + name for name in frame.columns],
        }
        if self.saved is None:
            return prepare_sample(frame, **options)
        return _like_saved(likelihood_of(self.saved.model).sample, frame, options)

    def _kinds(self, frame: pd.DataFrame) -> dict[str, str]:
        """The transform of each series that has one. --diff or --log-diff takes the unnamed ones."""
        wanted = self.transforms
        diff = chosen_columns(frame, split(wanted.diff_columns) or [], "--diff-columns")
        log_diff = chosen_columns(frame, split(wanted.log_diff_columns) or [], "--log-diff-columns")
        named = diff + log_diff
        if (wanted.diff and wanted.log_diff) or len(set(named)) < len(named):
            raise gs.InputError(
                "A series takes one transform. Name some in --diff-columns and others in --log-diff-columns."
            )
        rest = {}
        if wanted.diff or wanted.log_diff:
            rest = dict.fromkeys(frame.columns, "diff" if wanted.diff else "log_diff")
        return rest | dict.fromkeys(diff, "diff") | dict.fromkeys(log_diff, "log_diff")


def _like_saved(saved: Sample, frame: pd.DataFrame, options: dict[str, Any]) -> Sample:
    """Of some of a saved model's data. It keeps their gaps, regressors and levels, and adds the flags'."""
    index = saved.frame.index
    old, new = saved.exclusions_on(time_axis(frame.index)), options["exclude"]
    kept: dict[str, Any] = {
        "exclude": Exclusions(old.rows | new.rows, old.overruns + new.overruns),
        "trend": options["trend"] or saved.terms.trend,
        "seasonal": options["seasonal"] or saved.terms.period or False,
    }
    if not saved.complete.all() and options["missing"] == Missing.RAISE:
        kept["missing"] = Missing.SKIP.value
    if saved.exog_names and options["exog"] is None:
        own = saved.regressors[:, : len(saved.exog_names)]
        kept["exog"] = pd.DataFrame(own, index, list(saved.exog_names))
    sample = prepare_sample(frame, **options | kept)
    rows = positions_in(saved.axis, sample.axis)
    if saved.levels is None or sample.levels is not None or (rows < 0).any():
        return sample
    columns = saved.frame.columns.get_indexer(frame.columns)
    names = tuple(saved.levels.names[i] for i in columns)
    kinds = tuple(saved.levels.kinds[i] for i in columns)
    levels = Levels(names, kinds, saved.levels.values[np.ix_(rows, columns)])
    return replace(sample, levels=levels if any(kinds) else None)

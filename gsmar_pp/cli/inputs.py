"""From a command's file and options to its data, model or results."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
import typer

import gsmar_pp as gs
from gsmar_pp._util.files import as_path, readable
from gsmar_pp._util.wording import join_words
from gsmar_pp.cli.options import Counts, Effort, Form, Missing, Reading, Transforms, split
from gsmar_pp.data.transforms import chosen_columns, transformed
from gsmar_pp.storage.archive import is_archive
from gsmar_pp.storage.r_objects import R_SUFFIXES

_CONNECT_SECONDS = 10
File = Annotated[
    Path, typer.Argument(help="A CSV or Excel file, a saved model, or an .rds file of one.")
]


@contextmanager
def connected(scheduler: str | None) -> Iterator[Any]:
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


def model_options(form: Form, transforms: Transforms) -> dict[str, Any]:
    return {
        "conditional": not form.exact,
        "parametrization": str(form.parametrization or "intercept"),
        "constraints": gs.Constraints(same_ar=form.same_ar, impact=split(form.impact)),
        "missing": transforms.missing.value,
    }


@dataclass(frozen=True)
class Data:
    transforms: Transforms
    reading: Reading
    file: File

    @cached_property
    def saved(self) -> gs.Results | gs.Posterior | None:
        """What the file holds, unless it holds data."""
        suffix = self.file.suffix.lower()
        is_ours = suffix == ".gsmar" or (
            os.path.isfile(as_path("FILE", self.file)) and is_archive(readable("FILE", self.file))
        )
        if not (is_ours or suffix in R_SUFFIXES):
            return None
        if self.reading.given:
            raise gs.InputError(
                f"{self.file} is a saved model; leave out {join_words(self.reading.given)}."
            )
        return gs.load(self.file) if is_ours else gs.read_r(self.file)

    def _read(self, columns: list[str] | None) -> pd.DataFrame:
        try:
            return gs.read_series(self.file, columns, **asdict(self.reading))
        except gs.InputError:
            if columns and len(columns) > 1:  # perhaps one name with commas in it
                with suppress(gs.InputError):
                    return gs.read_series(
                        self.file, self.transforms.columns, **asdict(self.reading)
                    )
            raise

    def frame(self) -> pd.DataFrame:
        wanted, columns = self.transforms, split(self.transforms.columns)
        if self.saved is None:
            frame = self._read(columns)
        else:
            frame = self.saved.model.data
            frame = frame[chosen_columns(frame, columns, "--columns")] if columns else frame
        diff = chosen_columns(frame, split(wanted.diff_columns) or [], "--diff-columns")
        log_diff = chosen_columns(frame, split(wanted.log_diff_columns) or [], "--log-diff-columns")
        if (wanted.diff and wanted.log_diff) or len({*diff, *log_diff}) < len(diff + log_diff):
            raise gs.InputError(
                "A series takes one transform. Name some in --diff-columns and others in --log-diff-columns."
            )
        rest = [name for name in frame.columns if name not in diff + log_diff]
        diff, log_diff = diff + rest * wanted.diff, log_diff + rest * wanted.log_diff
        return transformed(
            frame, diff, log_diff, (wanted.first, wanted.last), wanted.missing == Missing.DROP
        )


@dataclass(frozen=True)
class Inputs:
    counts: Counts
    form: Form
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
        if flags := self.counts.given + self.form.given + self.data.transforms.given:
            raise gs.InputError(
                f"{self.data.file} is a saved model, which {join_words(flags)} would change. Leave that "
                "out, or give -p and the regimes to fit another model to its data."
            )
        return self.data.saved

    def model(self) -> gs.GSMAR:
        if saved := self.as_saved:
            return saved.model
        options = asdict(self.counts) | model_options(self.form, self.data.transforms)
        return gs.GSMAR(self.data.frame(), **options)

    def results(self, executor: Any = None, posterior: bool = True) -> Any:
        """With --rounds a saved fit is searched on; a saved posterior is fitted where it cannot serve."""
        saved = self.as_saved
        if posterior and isinstance(saved, gs.Posterior) and self.effort.rounds is not None:
            raise gs.InputError(
                f"{self.data.file} is a posterior, which needs no search; leave out --rounds."
            )
        if saved and self.effort.rounds is None and (posterior or isinstance(saved, gs.Results)):
            return saved
        start = saved if isinstance(saved, gs.Results) else None
        return self.model().fit(start=start, executor=executor, **asdict(self.effort))

    def completed(self, executor: Any = None) -> Any:
        results = self.results(executor)
        if results is not self.data.saved and results.interrupted:
            raise KeyboardInterrupt
        return results

    def monte_carlo(self, results: gs.Results | gs.Posterior) -> dict[str, Any]:
        seed = results.seed if self.effort.seed is None else self.effort.seed
        return {"seed": seed, "jobs": self.effort.jobs}

"""What the result of every study has."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Protocol

import pandas as pd

from gsmar_pp._util.caveats import Caveat
from gsmar_pp.display.summary import Summary, SummaryContent


class Provenance(Protocol):
    """A study that has run, or the record of one."""

    @property
    def seed(self) -> int: ...

    @property
    def warnings(self) -> Sequence[Caveat]: ...


class StudyResult(ABC):
    """The base of the studies' results, which print as their `summary`."""

    def __init__(self, run: Provenance, failures: pd.DataFrame, warnings: list[Caveat]) -> None:
        self._seed = run.seed
        self._failures = failures
        self._warnings = [*warnings, *run.warnings]

    def __repr__(self) -> str:
        return repr(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()

    @abstractmethod
    def _summary_content(self) -> SummaryContent: ...

    def summary(self) -> Summary:
        """Tabulate the study's findings, with its warnings.

        Returns
        -------
        Summary
            It prints as text, shows as HTML in a notebook, and exports to LaTeX and CSV.
        """
        return Summary(self._summary_content())

    @property
    def seed(self) -> int:
        """The seed that repeats the study."""
        return self._seed

    @property
    def failures(self) -> pd.DataFrame:
        """A row for each model, replicate or window that gave no result, with its `reason`."""
        return self._failures.copy()

    @property
    def warnings(self) -> list[Caveat]:
        """The warnings about the study, which it issues as FitWarning."""
        return list(self._warnings)

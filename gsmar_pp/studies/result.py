"""What the result of every study has."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Self

import pandas as pd

from gsmar_pp._util.errors import warn

if TYPE_CHECKING:
    from gsmar_pp.display.summary import Summary


class StudyResult(ABC):
    def __init__(self, seed: int, failures: pd.DataFrame, notes: list[str]) -> None:
        self._seed, self._failures, self._notes = seed, failures, notes

    @abstractmethod
    def summary(self) -> Summary: ...

    def __repr__(self) -> str:
        return repr(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()

    @property
    def seed(self) -> int:
        """The seed that repeats the study."""
        return self._seed

    @property
    def failures(self) -> pd.DataFrame:
        """A row for each model, replicate or window that gave no result, with its `reason`."""
        return self._failures.copy()

    @property
    def warnings(self) -> list[str]:
        """The doubts about the study, which it raises as FitWarning."""
        return list(self._notes)

    def _announced(self) -> Self:
        for note in self._notes:
            warn(note)
        return self

"""Fits a grid of models, each helped by its neighbours."""

import zlib
from dataclasses import dataclass, replace
from typing import NamedTuple

import pandas as pd

from gsmar_pp._util.dims import LAG
from gsmar_pp._util.errors import InputError
from gsmar_pp.api.model import GSMAR
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.core.spec import Spec
from gsmar_pp.estimation.neighbours import starts_near
from gsmar_pp.estimation.search.maximise import SearchRecord
from gsmar_pp.estimation.soundness import LARGE_DF
from gsmar_pp.storage.plain import plain_record, record_from
from gsmar_pp.studies.refitting import best_of, search, sound_climb
from gsmar_pp.studies.runner import Outcome, Study

_HIGHER = 1e-3
_MOST_EXCHANGES = 20


class Cell(NamedTuple):
    p: int
    gaussian: int
    student: int

    @property
    def regimes(self) -> int:
        return self.gaussian + self.student


@dataclass(frozen=True, eq=False)
class Family:
    """What the models of a grid share. `spec` has the highest order."""

    spec: Spec
    frame: pd.DataFrame
    rounds: int | None

    def spec_of(self, cell: Cell) -> Spec:
        zeros = [
            {
                **item,
                LAG: [lag for lag in item[LAG] if lag not in range(cell.p + 1, self.spec.p + 1)],
            }
            if LAG in item
            else item
            for item in self.spec.constraints.ar_zeros or ()
        ]
        zeros = [item for item in zeros if item.get(LAG) != []]
        constraints = replace(self.spec.constraints, ar_zeros=zeros or None)
        return replace(self.spec, constraints=constraints, **cell._asdict())

    def model(self, cell: Cell) -> GSMAR:
        """A conditional likelihood explains the same dates at every order; an exact one, all."""
        spare = (self.spec.p - cell.p) * self.spec.conditional
        return GSMAR._of(self.spec_of(cell), self.frame.iloc[spare:])


def _fit_cell(
    family: Family, seed: int, cell: Cell, near: list[Regimes], own: Regimes | None, jobs: int
) -> Outcome:
    """Given a sound maximum of its own, it searches again only if a neighbour leads higher."""
    model = family.model(cell)
    model._check_rows_to_fit()
    likelihood = model._likelihood
    starts = [start for regimes in near for start in starts_near(likelihood, regimes)]
    if own is not None:
        climbed, height = sound_climb(model, starts), model.loglik(likelihood.parameters.pack(own))
        if climbed is None or best_of(climbed).loglik < height + _HIGHER:
            return {"record": None}
        starts = [likelihood.parameters.unpack(best_of(climbed).params), own]
    return {"record": plain_record(search(model, starts, seed, family.rounds, jobs))}


class Grid:
    def __init__(self, family: Family, cells: list[Cell], run: Study) -> None:
        self.family, self.cells, self._run = family, list(cells), run
        self.records: dict[Cell, SearchRecord] = {}
        self.failures: dict[Cell, str] = {}  # a cell may have a record from another attempt
        self._sound: dict[Cell, Regimes] = {}

    def fit(self) -> None:
        """By the number of regimes: all those searches at once, then exchanges until none gains."""
        for count in sorted({cell.regimes for cell in self.cells}):
            level = [cell for cell in self.cells if cell.regimes == count]
            news = self._wave(0, {cell: self._smaller(cell) for cell in level})
            for step in range(1, _MOST_EXCHANGES + 1):
                self.cells += self._gaussian_forms(news)
                helped = {
                    cell: near
                    for cell in self.cells
                    if (near := [other for other in news if self._adjoins(cell, other)])
                }
                if not helped:
                    break
                news = self._wave(step, helped)

    def _smaller(self, cell: Cell) -> list[Cell]:
        within = [
            other
            for other in self.cells
            if other in self._sound and other.p == cell.p and other.student <= cell.student
        ]
        most = max((other.regimes for other in within), default=0)
        return [other for other in within if other.regimes == most]

    def _adjoins(self, cell: Cell, other: Cell) -> bool:
        if cell.p == other.p:
            return cell != other and cell.regimes == other.regimes
        low, high = sorted((cell.p, other.p))
        return cell[1:] == other[1:] and not any(low < third.p < high for third in self.cells)

    def _gaussian_forms(self, cells: list[Cell]) -> list[Cell]:
        """The models, not yet in the grid, in which regimes with huge df are Gaussian."""
        counts = {cell: int((self._sound[cell].df > LARGE_DF).sum()) for cell in cells}
        forms = {Cell(cell.p, count, cell.regimes - count) for cell, count in counts.items()}
        return sorted(forms - set(self.cells))

    def _digest(self, cells: list[Cell]) -> str:
        """Of what a part starts from, which differs on resuming if a part was lost before."""
        known = [best_of(self.records[cell]).params for cell in cells if cell in self.records]
        return f"{zlib.crc32(b''.join(params.tobytes() for params in known)):08x}"

    def _wave(self, step: int, helped: dict[Cell, list[Cell]]) -> list[Cell]:
        """Fits each cell from those given. Returns the cells with a new sound maximum."""
        cells, outcomes = sorted(helped, reverse=True), dict[Cell, Outcome]()
        jobs = self._run.jobs_within
        jobs = min(jobs, max(2, -(-2 * jobs // len(cells))))
        parts = [
            (
                f"{self.family.spec_of(cell).name} step {step}#{self._digest([cell, *helped[cell]])}",
                (cell, [self._sound[other] for other in helped[cell]], self._sound.get(cell), jobs),
            )
            for cell in cells
        ]

        def keep(position: int, outcome: Outcome) -> None:
            outcomes[cells[position]] = outcome

        status = f"{cells[0].regimes} regimes" + ", from their neighbours" * (step > 0)
        self._run.run(_fit_cell, self.family, parts, len(parts), keep, status)
        return [cell for cell in sorted(cells) if self._take(cell, outcomes[cell])]

    def _take(self, cell: Cell, outcome: Outcome) -> bool:
        if "failure" in outcome:
            self.failures.setdefault(cell, outcome["failure"])
        if not outcome.get("record"):
            return False
        best = best_of(record := record_from(outcome["record"]))
        if best.reason and cell in self.records:
            return False
        self.records[cell] = record
        if best.reason:
            return False
        try:
            self._sound[cell] = self.family.model(cell)._likelihood.regimes(best.params)
        except InputError:  # on the very edge of the parameter space, and no use as a start
            return False
        return True

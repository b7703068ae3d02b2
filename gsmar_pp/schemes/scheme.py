"""What a scheme of identification is to the methods that use it.

A `Scheme` holds the user's words. Checked against a model, which is quick, it gives an `Identifier`.
That gives each draw of the parameters its shocks, which can take a while.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from gsmar_pp._util.caveats import Caveat
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.wording import shock_label
from gsmar_pp.core.identification import Recursive, Structural
from gsmar_pp.dynamics.engine import Run
from gsmar_pp.dynamics.named_shocks import REST, ShockNames
from gsmar_pp.dynamics.processes import IdentifiedDraws, LabelledProcess, ProcessDraws, Rule


class Scheme(ABC):
    """The base of all that `identification=` takes, besides "recursive" and "impact"."""

    @abstractmethod
    def _identifier(self, process: LabelledProcess) -> Identifier:
        """Or an InputError, if the scheme does not suit that model or its data."""


@dataclass(frozen=True)
class Findings:
    """What `identify` tells of a scheme, besides the impacts and the shocks."""

    values: Mapping[str, Any] = field(default_factory=dict)  # by the member that gives them
    facts: Sequence[tuple[str, str]] = ()
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)  # by title
    warnings: Sequence[Caveat] = ()


@dataclass(frozen=True, eq=False)
class Identified:
    """A process and any draws of it, with their shocks."""

    process: LabelledProcess  # the estimate, or else one of the draws
    draws: ProcessDraws | None
    randomness: str = ""  # words for what the scheme itself adds to the spread of the draws
    rotations: bytes = b""  # a digest of them, where they are drawn from an identified set
    warnings: Sequence[Caveat] = ()
    findings: Callable[[], Findings] = Findings  # found only for `identify`

    @property
    def is_set(self) -> bool:
        return bool(self.rotations)

    def processes(self) -> list[LabelledProcess]:
        """Of equal weight, and enough for a band."""
        return [self.process] if self.draws is None else self.draws.thinned_processes()


@dataclass(frozen=True, eq=False)
class Identifier(ABC):
    """A scheme that has been checked against a model."""

    shocks: ShockNames
    method: str  # after "identified by"

    @abstractmethod
    def identify(
        self, process: LabelledProcess, draws: ProcessDraws | None, run: Run
    ) -> Identified:
        """`process` is any estimate that the draws lie around, and otherwise one of them."""


@dataclass(frozen=True, eq=False)
class ByRule(Identifier):
    """Of a scheme under which the parameters alone decide the shocks."""

    rule: Rule

    def identify(
        self, process: LabelledProcess, draws: ProcessDraws | None, run: Run
    ) -> Identified:
        if draws is not None:
            draws = IdentifiedDraws.one_each(draws, [self.rule] * len(draws))
        return Identified(replace(process, rule=self.rule), draws)


def identifier_for(identification: Any, process: LabelledProcess) -> Identifier:
    """From the argument `identification`."""
    if isinstance(identification, Scheme):
        return identification._identifier(process)  # noqa: SLF001
    if identification is None:
        identification = "recursive" if process.regimes.impact is None else "impact"
    if not (isinstance(identification, str) and identification in ("impact", "recursive")):
        raise InputError(
            "identification must be 'impact' or 'recursive', or a scheme such as gs.Instrument(z, "
            f"variable), not {identification!r}."
        )
    return _recursive(process) if identification == "recursive" else _by_impact(process)


def _recursive(process: LabelledProcess) -> Identifier:
    """A shock also answers to the name of its variable."""
    variables = process.variables
    names = ShockNames(
        labels=tuple(range(len(variables))),
        names=variables,
        titles=tuple(f"{name} shock" for name in variables),
        zeros=~np.tri(len(variables), dtype=bool),
    )
    return ByRule(names, "the order of the variables", Recursive)


def _by_impact(process: LabelledProcess) -> Identifier:
    zeros = process.regimes.decomposition.impact == 0
    shocks = process.shocks
    names = ShockNames(shocks, shocks, tuple(map(shock_label, shocks)), zeros)
    return ByRule(names, "the impact matrix W that the regimes share", Structural)


def shock_name(argument: str, name: Any) -> str:
    """One that the user gives."""
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"In {argument}, the name of a shock must be some text, not {name!r}.")
    if name == REST:
        raise InputError(
            f"In {argument}, no shock can be called {REST!r}: decompositions call the rest so."
        )
    return name

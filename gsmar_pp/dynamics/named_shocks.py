"""The structural shocks that a user chooses, and what to call them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gsmar_pp._util.errors import InputError
from gsmar_pp._util.names import variable_positions
from gsmar_pp._util.wording import join_words, shock_label
from gsmar_pp.dynamics.processes import LabelledProcess

REST = "other"  # the label of the shocks that are not identified, taken together


@dataclass(frozen=True, eq=False)
class ShockNames:
    """What all the shocks of an identification are called."""

    labels: tuple[str | int, ...]  # as in a result's `shock` dimension
    names: tuple[str | int, ...]  # which they answer to, and have in a sentence
    titles: tuple[str, ...]  # for a plot
    zeros: np.ndarray | None = None  # (variable, shock): where there can be no instant effect
    has_rest: bool = False  # whether the last stands for all that are not identified

    @classmethod
    def of(cls, names: Sequence[str | int]) -> ShockNames:
        titles = (f"{name} shock" if isinstance(name, str) else shock_label(name) for name in names)
        return cls(tuple(names), tuple(names), tuple(titles))

    def with_rest(self, d: int) -> ShockNames:
        """For a result that divides a whole among the shocks."""
        if len(self.labels) == d:
            return self
        labels = (*map(str, self.labels), REST)
        return ShockNames(labels, labels, (*self.titles, "other shocks"), has_rest=True)


@dataclass(frozen=True, eq=False)
class NamedShocks:
    """Some of a process's structural shocks, and what to call them."""

    process: LabelledProcess
    every: ShockNames
    positions: list[int]

    @classmethod
    def read(cls, process: LabelledProcess, every: ShockNames, shocks: Any) -> NamedShocks:
        return cls(process, every, variable_positions("shocks", shocks, every.names))

    @property
    def labels(self) -> list[str | int]:
        return [self.every.labels[j] for j in self.positions]

    @property
    def titles(self) -> list[str]:
        return [self.every.titles[j] for j in self.positions]

    @property
    def wording(self) -> str:
        """For a sentence, after "the"."""
        names = [self.every.names[j] for j in self.positions]
        noun = "shock" if len(names) == 1 else "shocks"
        if all(isinstance(name, str) for name in names):
            return f"{join_words(names)} {noun}"
        return f"structural {noun} {join_words(names)}"

    def at(self, place: int) -> NamedShocks:
        return replace(self, positions=[self.positions[place]])

    def is_held_at_zero(self, variable: int, place: int) -> bool:
        """Whether the shock in that place among these can have no instant effect on the variable."""
        zeros = self.every.zeros
        return zeros is not None and bool(zeros[variable, self.positions[place]])

    def rules(self, argument: str, given: Any) -> dict[int, Any]:
        """By place among these, from None, one rule for all, or a dict of rules by shock."""
        if given is None:
            return {}
        if not isinstance(given, Mapping):
            return dict.fromkeys(range(len(self.positions)), given)
        rules = {}
        for name, rule in given.items():
            (shock,) = variable_positions("shocks", [name], self.every.names)
            if shock not in self.positions:
                raise InputError(f"{argument} names shock {name!r}, which is not among shocks.")
            rules[self.positions.index(shock)] = rule
        return rules

    def all_rules(self, argument: str, given: Any) -> list[Any]:
        """The same in order, where every shock needs one."""
        rules = self.rules(argument, given)
        if lacking := [label for k, label in enumerate(self.labels) if k not in rules]:
            raise InputError(
                f"{argument} has no entry for shock {join_words(lacking)}. Add it, or choose shocks."
            )
        return [rules[place] for place in sorted(rules)]

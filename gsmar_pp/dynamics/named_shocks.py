"""The structural shocks that a user chooses, and what to call them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from gsmar_pp._util.arguments import one_of
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.names import variable_positions
from gsmar_pp._util.wording import join_words, shock_label
from gsmar_pp.dynamics.processes import LabelledProcess


@dataclass(frozen=True, eq=False)
class NamedShocks:
    """Some of a process's structural shocks, and what to call them."""

    process: LabelledProcess
    positions: list[int]
    recursive: bool

    @property
    def labels(self) -> list[str | int]:
        """As in a result's `shock` dimension."""
        every = shock_labels(self.process, self.recursive)
        return [every[j] for j in self.positions]

    @property
    def titles(self) -> list[str]:
        """For a plot. A recursive shock has the name of its variable."""
        if self.recursive:
            return [f"{self.process.variables[j]} shock" for j in self.positions]
        return list(map(shock_label, self.labels))

    @property
    def wording(self) -> str:
        """For a sentence, after "the"."""
        variables = self.process.variables
        names = [variables[j] for j in self.positions] if self.recursive else self.labels
        noun = "shock" if len(names) == 1 else "shocks"
        if all(isinstance(name, str) for name in names):
            return f"{join_words(names)} {noun}"
        return f"structural {noun} {join_words(names)}"

    def at(self, place: int) -> "NamedShocks":
        return NamedShocks(self.process, [self.positions[place]], self.recursive)

    def is_held_at_zero(self, variable: int, place: int) -> bool:
        """Whether the shock in that place among these can have no instant effect on the variable."""
        shock = self.positions[place]
        if self.recursive:
            return variable < shock
        return bool(self.process.regimes.decomposition.impact[variable, shock] == 0)

    def rules(self, argument: str, given: Any) -> dict[int, Any]:
        """By place among these, from None, one rule for all, or a dict of rules by shock."""
        if given is None:
            return {}
        if not isinstance(given, Mapping):
            return dict.fromkeys(range(len(self.positions)), given)
        rules = {}
        for name, rule in given.items():
            (shock,) = shock_positions(self.process, [name], self.recursive)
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


def read_shocks(process: LabelledProcess, shocks: Any, identification: str | None) -> NamedShocks:
    recursive = _is_recursive(process, identification)
    return NamedShocks(process, shock_positions(process, shocks, recursive), recursive)


def _is_recursive(process: LabelledProcess, identification: str | None) -> bool:
    if identification is None:
        return process.regimes.impact is None
    if one_of("identification", identification, ("impact", "recursive")) == "impact":
        process.regimes.check_structural()
    return identification == "recursive"


def shock_labels(process: LabelledProcess, recursive: bool) -> tuple[str | int, ...]:
    return tuple(range(process.regimes.d)) if recursive else process.shocks


def shock_positions(process: LabelledProcess, shocks: Any, recursive: bool) -> list[int]:
    """A recursive shock also answers to the name of its variable."""
    return variable_positions("shocks", shocks, process.variables if recursive else process.shocks)

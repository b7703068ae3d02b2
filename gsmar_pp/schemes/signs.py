"""Shocks that are identified by the signs of their responses, and by their own at some dates."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from gsmar_pp._util.arguments import several, whole_number
from gsmar_pp._util.arrays import full_windows
from gsmar_pp._util.caveats import Caveat, Code
from gsmar_pp._util.dims import REGIME, axis
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.names import Choice, variable_positions
from gsmar_pp._util.wording import join_words
from gsmar_pp.core.identification import Blended
from gsmar_pp.data import dates
from gsmar_pp.dynamics.engine import Run
from gsmar_pp.dynamics.named_shocks import ShockNames
from gsmar_pp.dynamics.processes import (
    MOST_DRAWS_USED,
    IdentifiedDraws,
    LabelledProcess,
    ListedDraws,
    ProcessDraws,
)
from gsmar_pp.dynamics.response_draws import digest_of
from gsmar_pp.schemes.rotations import Narrative, Restrictions, Rotations, find_rotations
from gsmar_pp.schemes.scheme import Findings, Identified, Identifier, Scheme, shock_name

_SIGNS = {"+": 1, "-": -1}
_LAST_HORIZON = 1000
_PILOT_DRAWS = 48  # if none of so many admits a rotation, the signs are refused
_FEW_ROTATIONS = 100
_OFTEN_EMPTY = 0.5


class Signs(Scheme):
    """Identify one or more shocks by the signs of their responses.

    Many rotations of the errors meet such signs, so every result has a band that spans them, even
    that of a fit. More data do not shrink it.

    Parameters
    ----------
    signs : dict
        For each shock's name, a dict of "+" or "-" by variable, such as
        ``{"policy": {"ffr": "+", "p": "-"}}``. The other variables are free.
    horizons : int or list of int, default 0
        The horizons at which the signs hold, where 0 is the impact. ``range(6)`` gives the first six.
    cumulative : name, position or a list of them, optional
        The variables whose signs are those of their summed responses. For a difference, that is the
        response of its level.
    narrative : dict, optional
        For some of the shocks, a dict of their own signs by date, such as
        ``{"policy": {"1979-10": "+"}}``.

    Raises
    ------
    InputError
        If a sign is not "+" or "-". When it is used: if a variable or a date is unknown, or if no
        rotation meets the signs.

    Notes
    -----
    Each regime has a uniform rotation of its own, which is kept if that regime's linear responses
    have the signs. Narrative signs then screen the regimes' rotations together. There are about
    1,000 in all, from the seed of the call. Each draw of the parameters keeps its weight, and those
    that admit none are left out and counted by `identify`.

    References
    ----------
    Uhlig, H. (2005). What are the effects of monetary policy on output? Results from an agnostic
    identification procedure. Journal of Monetary Economics 52(2), 381-419.

    Antolín-Díaz, J. and Rubio-Ramírez, J. F. (2018). Narrative sign restrictions for SVARs. American
    Economic Review 108(10), 2802-2829.

    Examples
    --------
    >>> y = gs.example_data()[["gdp_growth", "inflation", "tbill"]]
    >>> fit = gs.GSMAR(y, p=2, student=1).fit(seed=1)
    >>> policy = gs.Signs({"policy": {"tbill": "+", "inflation": "-"}}, horizons=range(2))
    >>> responses = fit.irf(8, identification=policy, seed=1).draws.y
    >>> responses.shape, bool((responses.sel(variable="tbill", horizon=1) > 0).all())
    ((1000, 9, 3, 1), True)
    """

    def __init__(
        self,
        signs: Mapping[str, Mapping[Any, str]],
        *,
        horizons: int | Sequence[int] = 0,
        cumulative: Choice = (),
        narrative: Mapping[str, Mapping[Any, str]] | None = None,
    ) -> None:
        self._signs = _read_signs("signs", signs, '{"policy": {"ffr": "+", "p": "-"}}')
        self._narrative = _read_signs(
            "narrative", {} if narrative is None else narrative, '{"policy": {"1979-10": "+"}}'
        )
        self._horizons = sorted({whole_number("horizons", h, 0) for h in several(horizons)})
        self._cumulative = () if cumulative is None else cumulative
        if not self._signs:
            raise InputError("signs is empty, and needs at least one shock.")
        if not self._horizons or self._horizons[-1] > _LAST_HORIZON:
            raise InputError(f"horizons needs at least one, and none beyond {_LAST_HORIZON:,}.")
        if unknown := [name for name in self._narrative if name not in self._signs]:
            raise InputError(
                f"narrative names the shock {unknown[0]!r}, and signs has only "
                f"{join_words(map(repr, self._signs))}."
            )
        for name, own in self._signs.items():
            if not own and not self._narrative.get(name):
                raise InputError(f"The shock {name!r} has no sign, so nothing identifies it.")

    def __repr__(self) -> str:
        options = {
            "horizons": self._horizons,
            "cumulative": list(several(self._cumulative)),
            "narrative": self._narrative,
        }
        given = "".join(f", {name}={value}" for name, value in options.items() if value)
        return f"Signs({self._signs}{given})"

    def _identifier(self, process: LabelledProcess) -> Identifier:
        d = process.regimes.d
        if len(self._signs) > d:
            raise InputError(
                f"signs names {len(self._signs)} shocks, and {d} series have only {d}."
            )
        signs = np.zeros((len(self._signs), d))
        for row, own in zip(signs, self._signs.values(), strict=True):
            variables = variable_positions("signs", list(own), process.variables)
            row[variables] = [_SIGNS[sign] for sign in own.values()]
        cumulative = np.zeros(d, bool)
        cumulative[variable_positions("cumulative", self._cumulative, process.variables)] = True
        restrictions = Restrictions(signs, self._horizons, cumulative, self._dated(process))
        method = "signs" if restrictions.narrative is None else "signs and narrative signs"
        names = ShockNames.of(list(self._signs))
        return _BySigns(names, method, restrictions, self._facts(process, restrictions))

    def _dated(self, process: LabelledProcess) -> Narrative | None:
        by_row: dict[int, np.ndarray] = {}
        for shock, name in enumerate(self._signs):
            for date, sign in self._narrative.get(name, {}).items():
                signs = by_row.setdefault(_row_of(process, date), np.zeros(len(self._signs)))
                if signs[shock]:
                    raise InputError(f"narrative gives the shock {name!r} two signs at {date!r}.")
                signs[shock] = _SIGNS[sign]
        if not by_row:
            return None
        return Narrative(process.data, np.array(list(by_row)), np.array(list(by_row.values())))

    def _facts(self, process: LabelledProcess, restrictions: Restrictions) -> list[tuple[str, str]]:
        facts = []
        for name, row in zip(self._signs, restrictions.signs, strict=True):
            words = [
                f"{process.variables[i]}{' (cumulated)' * int(restrictions.cumulative[i])} "
                f"{'+' if row[i] > 0 else '-'}"
                for i in np.flatnonzero(row)
            ]
            story = self._narrative.get(name, {}).items()
            words += [f"the shock at {dates.label(date)} {sign}" for date, sign in story]
            facts.append((f"Signs of {name}", ", ".join(words)))
        first, *_, last = self._horizons * 2
        is_range = 2 < len(self._horizons) == last - first + 1
        horizons = f"{first} to {last}" if is_range else join_words(self._horizons, most=12)
        return [*facts, ("Horizons", horizons)]


def _read_signs(argument: str, given: Any, example: str) -> dict[str, dict[Any, str]]:
    if not (isinstance(given, Mapping) and all(isinstance(v, Mapping) for v in given.values())):
        raise InputError(f"{argument} must have a dict for each shock, such as {example}.")
    for name, own in given.items():
        for key, sign in own.items():
            if not (isinstance(sign, str) and sign in _SIGNS):
                raise InputError(
                    f'In {argument}, a sign must be "+" or "-", and {name!r} has {sign!r} for '
                    f"{key!r}. Leave out whatever is free; zeros are not supported."
                )
    return {shock_name(argument, name): dict(own) for name, own in given.items()}


def _row_of(process: LabelledProcess, date: Any) -> int:
    """Among the rows after the first p."""
    if process.sample is None:
        raise InputError("A Process has no data, so it takes no narrative signs; use a fit.")
    p = process.regimes.p
    later = process.sample.axis.rows(slice(p, None))
    if (row := dates.locate(later, date)) is None:
        raise InputError(
            f"narrative has the date {date!r}, which is not one of those with a shock: from "
            f"{dates.label(later.labels[0])} to {dates.label(later.labels[-1])}."
        )
    if not full_windows(process.sample.complete, p + 1)[row]:
        raise InputError(
            f"narrative has the date {date!r}, whose shock is unknown: its row or one of the "
            f"p = {p} before it has a missing value."
        )
    return row


@dataclass(frozen=True, eq=False)
class _BySigns(Identifier):
    restrictions: Restrictions
    facts: list[tuple[str, str]]

    def identify(
        self, process: LabelledProcess, draws: ProcessDraws | None, run: Run
    ) -> Identified:
        parameters = ListedDraws([process]) if draws is None else draws
        found = self._search(parameters, run)
        counts = np.array([len(own.columns) for own in found.values()])
        columns = np.concatenate([own.columns for own in found.values()])
        weights = 1 / np.repeat(counts, counts)
        identified = IdentifiedDraws(
            parameters,
            sources=np.repeat(list(found), counts).tolist(),
            rules=[partial(Blended, given=own) for own in columns],
            weights=weights / weights.sum() if np.ptp(weights) else None,
        )
        findings = self._findings(list(found.values()))
        return Identified(
            identified.process(0),
            identified,
            randomness="the rotations that meet the signs",
            rotations=digest_of([columns]),
            warnings=findings.warnings,
            findings=lambda: findings,
        )

    def _search(self, parameters: ProcessDraws, run: Run) -> dict[int, Rotations]:
        """By draw. Some from all over come first, so that hopeless signs are refused soon."""
        chosen = list(parameters.thinned_draws)
        step = -(-len(chosen) // _PILOT_DRAWS)
        order = [draw for first in range(step) for draw in chosen[first::step]]
        count = max(1, MOST_DRAWS_USED // len(chosen))
        found: dict[int, Rotations] = {}
        for draw, part in zip(order, run.parts(len(order)), strict=True):
            random = np.random.default_rng([part.seed, 25])
            regimes = parameters.process(draw).regimes
            found[draw] = find_rotations(regimes, self.restrictions, count, random)
            is_pilot_done = len(found) == min(_PILOT_DRAWS, len(chosen))
            if is_pilot_done and all(own.obstacle for own in found.values()):
                raise self._refusal(list(found.values()))
        return dict(sorted(found.items()))

    def _refusal(self, found: list[Rotations]) -> InputError:
        regime, shock = Counter(own.obstacle for own in found if own.obstacle).most_common()[0][0]
        tried = f" under any of {len(found)} draws of the parameters" if len(found) > 1 else ""
        if regime is None:
            return InputError(
                f"No rotation was found that meets the narrative signs too{tried}. Check their "
                "dates, or drop some."
            )
        where = f" in regime {regime}" if len(found[0].shares) > 1 else ""
        cause = "no uncorrelated shocks were found that have them all"
        if shock is not None:
            cause = f"no shock can have all those of {self.shocks.names[shock]!r}"
        return InputError(
            f"No rotation meets the signs{tried}:{where} {cause}. Drop some signs or horizons. The "
            "sign of a level whose difference is in the model needs cumulative=."
        )

    def _findings(self, found: list[Rotations]) -> Findings:
        shares = np.mean([own.shares for own in found], axis=0)
        acceptance = pd.Series(shares, axis(REGIME, range(len(shares))), name="acceptance")
        total = sum(len(own.columns) for own in found)
        n_empty = sum(own.obstacle is not None for own in found)
        values: dict[str, Any] = {"acceptance": acceptance, "empty_share": n_empty / len(found)}
        facts = [*self.facts, ("Rotations", f"{total:,} kept")]
        if len(found) > 1:
            empty = f"{n_empty:,} of {len(found):,} ({n_empty / len(found):.1%}) admit no rotation"
            facts.append(("Draws", f"{empty}, and are left out" if n_empty else empty))
        if self.restrictions.narrative is not None:
            share = float(np.nanmean([own.narrative_share for own in found]))
            values["narrative_share"] = share
            facts.append(("Narrative", f"met by {share:.1%} of the rotations that meet the signs"))
        tables = {"Share of the rotations that meet the signs": acceptance.to_frame()}
        return Findings(values, facts, tables, _warnings(total, n_empty, len(found)))


def _warnings(total: int, n_empty: int, n_draws: int) -> list[Caveat]:
    found = []
    if n_empty > _OFTEN_EMPTY * n_draws:
        text = (
            f"{n_empty:,} of the {n_draws:,} draws of the parameters admit no rotation that meets "
            "the signs, and are left out. The data are at odds with the signs."
        )
        found.append(Caveat(Code.EMPTY_DRAWS, text))
    if total < _FEW_ROTATIONS:
        text = (
            f"Only {total} rotations that meet the signs were found, so the bands are rough. The "
            "signs leave almost no room; drop some, or some horizons."
        )
        found.append(Caveat(Code.FEW_ROTATIONS, text))
    return found

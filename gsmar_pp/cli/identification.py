"""The options that say what identifies the shocks, and the command that reports it."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import pandas as pd

import gsmar_pp as gs
from gsmar_pp.cli.choices import chosen_history, chosen_variable, chosen_variables
from gsmar_pp.cli.inputs import Inputs
from gsmar_pp.cli.options import Group, Level, option, split
from gsmar_pp.cli.output import Output, describe, described_warnings
from gsmar_pp.data.exog import counts_from_zero
from gsmar_pp.reader.options import ReadOptions
from gsmar_pp.reader.series import read_file
from gsmar_pp.schemes.scheme import Scheme

_DIAGNOSTICS = ("first_stage", "correlations", "acceptance", "narrative_share", "empty_share")


def _signed(texts: list[str] | None, flag: str, example: str) -> dict[str, dict[str, str]]:
    """By shock, from "name: a+, b-" each. The name may be left out."""
    found: dict[str, dict[str, str]] = {}
    for text in texts or []:
        named = re.fullmatch(r"\s*([^\W\d][^:,]*?)\s*:(.*)", text, re.DOTALL)
        name, items = named.groups() if named else ("signs", text)
        own = found.setdefault(name, {})
        for item in filter(None, split(items.strip()) or []):
            key, sign = item[:-1].strip(), item[-1]
            if not key or sign not in "+-" or key in own:
                raise gs.InputError(f"{flag} must be like '{example}', not {text!r}.")
            own[key] = sign
    return found


def _horizons(text: str) -> list[int]:
    found: list[int] = []
    for item in split(text) or []:
        ends = re.fullmatch(r"(\d{1,4})(?: *(?:\.\.|-) *(\d{1,4}))?", item)
        if ends is None or int(ends[2] or ends[1]) < int(ends[1]):
            raise gs.InputError(f"--sign-horizons must be like 0..5 or 0,4, not {text!r}.")
        found += range(int(ends[1]), int(ends[2] or ends[1]) + 1)
    return found


@dataclass(frozen=True)
class Identifying(Group):
    """The scheme. Without one the shocks are those of W, or else recursive."""

    instrument: Annotated[
        Path | None, option("A file with an instrument for one shock. It may be FILE itself.")
    ] = None
    instrument_column: Annotated[str | None, option("Its column, if that file has several.")] = None
    instrument_variable: Annotated[
        str | None, option("The series that the shock raises. Default: that of --instant.")
    ] = None
    signs: Annotated[
        list[str] | None, option("A shock by its responses, as 'policy: ffr+, p-'. Repeatable.")
    ] = None
    sign_horizons: Annotated[str | None, option("Where the signs hold, as 0..5. Default: 0.")] = (
        None
    )
    sign_cumulative: Annotated[
        str | None, option("The series whose summed responses have the signs, as a,b.")
    ] = None
    narrative: Annotated[
        list[str] | None, option("A shock's own signs by date, as 'policy: 1979-10+'.")
    ] = None
    long_run: Annotated[bool, option("Zeros in the long run.", "--long-run")] = False

    def scheme(self, inputs: Inputs, raised: str | None = None) -> Scheme | None:
        """Before any estimation. `raised` is the series that other options size the shock by."""
        needs = {"--instrument-": "--instrument", "--sign-": "--signs", "--narrative": "--signs"}
        for flag in self.given:
            for start, needed in needs.items():
                if flag.startswith(start) and needed not in self.given:
                    raise gs.InputError(f"{flag} needs {needed}.")
        if len({"--instrument", "--signs", "--long-run"} & set(self.given)) > 1:
            raise gs.InputError("Give only one of --instrument, --signs and --long-run.")
        if self.instrument is not None:
            return self._instrument(self.instrument, inputs, self.instrument_variable or raised)
        if self.signs:
            return self._signs(inputs.model.data)
        return gs.LongRun() if self.long_run else None

    def _instrument(self, file: Path, inputs: Inputs, variable: str | None) -> Scheme:
        if variable is None:
            raise gs.InputError(
                "--instrument needs --instrument-variable, the series that its shock raises."
            )
        reading = inputs.data.reading
        if file != inputs.data.file:
            reading = reading.for_another_file()
        columns = None if self.instrument_column is None else [self.instrument_column]
        options = ReadOptions.checked(columns=columns, **reading.arguments)
        frame = read_file(file, options, every_row_counts=True)
        if frame.shape[1] > 1:
            raise gs.InputError(
                f"{file} has {frame.shape[1]} series. Choose the instrument with "
                f"--instrument-column, as --instrument-column {frame.columns[-1]}."
            )
        data = inputs.model.data
        z: Any = frame.iloc[:, 0]
        if counts_from_zero(frame.index) and data.index.dtype.kind not in "iu":
            z = {z.name: z.to_numpy()}  # which goes by position
        return gs.Instrument(z, chosen_variable(variable, data, "--instrument-variable"))

    def _signs(self, data: pd.DataFrame) -> Scheme:
        signs = {
            name: {chosen_variable(key, data, "--signs"): sign for key, sign in own.items()}
            for name, own in _signed(self.signs, "--signs", "policy: ffr+, p-").items()
        }
        stories = _signed(self.narrative, "--narrative", "policy: 1979-10+")
        if len(signs) == 1 and list(stories) == ["signs"]:
            stories = dict(zip(signs, stories.values(), strict=True))
        return gs.Signs(
            signs,
            horizons=0 if self.sign_horizons is None else _horizons(self.sign_horizons),
            cumulative=chosen_variables(self.sign_cumulative, data, "--sign-cumulative"),
            narrative={
                name: {chosen_history(date, data): sign for date, sign in own.items()}
                for name, own in stories.items()
            },
        )


def identify(inputs: Inputs, output: Output, identifying: Identifying, level: Level = 0.9) -> None:
    """Identify structural shocks, and check the scheme.

    It gives their impacts in each regime, and an instrument's first stage or the share of the rotations
    that meet some signs. The plot shows the shocks by date.

    \b
    Example:
      gsmar identify macro.csv -p 2 --student 2 --signs "policy: tbill+, inflation-"
    """
    output.check(inputs.data.file, inputs.data.exog_file, identifying.instrument)
    scheme = identifying.scheme(inputs)
    results = inputs.completed()
    found = inputs.simulated(results).identify(scheme, seed=inputs.monte_carlo(results)["seed"])

    def content() -> dict[str, Any]:
        parts = {"impact": found.impact.to_dataframe("impact"), "shocks": found.shocks}
        for name in _DIAGNOSTICS:
            if (value := getattr(found, name)) is not None:
                parts[name] = value.to_frame() if isinstance(value, pd.Series) else value
        more = {"identification": parts | described_warnings(found), "simulation_seed": found.seed}
        return describe(results) | more

    output.show(found.summary(level=level), content, lambda: found.plot(level=level))

"""Flaws and warnings from the sentences that older files hold in their place.

Saved models had sentences up to version 3, and checkpoints in version 1. The wording here is that of
those files, and must not follow any change in the package's.
"""

import ast
import re
from typing import Any

from gsmar_pp._util.caveats import Code

_NUMBER = r"-?(?:\d+(?:\.\d+)?(?:e[-+]\d+)?|inf)"
_FIELDS = {
    "regime": r"\d{1,3}",
    "needed": r"\d{1,12}",
    "variable": r"'(?:[^'\\]|\\.)*'" + r'|"(?:[^"\\]|\\.)*"',
}
_FAR = "the process is far from its data, as "
_LIGHT = "regime {regime} has a weight of {weight} but {share}% of the dates"
_MEAN = (
    "the mean of {variable} is {mean}, which is {deviations} standard deviations from the sample's"
)
_VARIANCE = "{ratio} times the linear model's error variance"
_FLAW_WORDING = [
    ("too_few_dates", "regime {regime} covers {dates} dates and needs {needed}"),
    ("nearly_singular", "regime {regime} is nearly singular, with " + _VARIANCE),
    ("too_quiet", "regime {regime} has " + _VARIANCE + " on {dates} dates, and so needs {needed}"),
    (
        "on_ties",
        "regime {regime} has collapsed onto tied values of {variable}, with an error variance of "
        "{variance} where the values are apart by at least {step}",
    ),
    ("far_from_data", f"{_FAR}{_LIGHT} and {_MEAN}"),
    ("far_from_data", _FAR + _LIGHT),
    ("far_from_data", _FAR + _MEAN),
    ("too_wide", _FAR + "the standard deviation of {variable} is {ratio} times the sample's"),
    ("towards_unit_root", "the climb was heading for a unit root"),
    ("not_converged", "the climb did not converge"),
    ("not_estimable", "the model could not be estimated on these data"),
]
# A series' name may hold any words, so each pattern is tied to the start or the end of its text.
_NOTE_WORDING = {
    Code.UNIT_ROOT: r".* may have a trend or a unit root, .* \(--log-diff\)\.$",
    Code.CONSTANT_STRETCH: r".* is constant from .*; consider leaving it out[^']*$",
    Code.OUTLIERS: r"There (is an outlier|are outliers) in ",
    Code.INTERRUPTED: r"The (search|fit) was interrupted ",
    Code.WORK_LIMIT: r"The search reached its limit of work ",
    Code.FEW_HITS: r"Only [\d,]+ of [\d,]+ rounds reached the best maximum",
    Code.DIVERGENCES: r".*% of the transitions (did\.$|diverged, so)",
    Code.UNSETTLED_CHAINS: r"The chains have not settled",
    Code.MODE_MASSES: r"The chains rarely moved ",
    Code.MODES_LEFT_OUT: r"The posterior has \d+ modes, and only ",
}
_NUMERICAL_ERRORS = ("LinAlgError", "FloatingPointError")


def typed_record(plain: dict[str, Any]) -> dict[str, Any]:
    """A search record with `flaws` for its `reasons`, and `warnings` for its `notes`."""
    flaws = [_flaws_in(reason) for reason in plain["reasons"]]
    return plain | {"flaws": flaws, "warnings": typed_notes(plain["notes"])}


def typed_notes(notes: list[str]) -> list[dict[str, str]]:
    return [{"code": _code_of(note).value, "text": note} for note in notes]


def typed_outcome(outcome: dict[str, Any]) -> dict[str, Any] | None:
    """A part of a checkpoint; None if it holds an error that is not statistical, as 0.1.0 kept them."""
    for one in outcome.get("windows", [outcome]):  # a backtest's part has several
        error = re.match(r"([A-Z]\w*): ", one.get("failure", ""))
        if error and error[1] not in _NUMERICAL_ERRORS:
            return None
    if outcome.get("record"):
        return outcome | {"record": typed_record(outcome["record"])}
    return outcome


def _code_of(note: str) -> Code:
    codes = (code for code, start in _NOTE_WORDING.items() if re.match(start, note, re.DOTALL))
    return next(codes, Code.OTHER)


def _flaws_in(reason: str) -> list[dict[str, Any]]:
    """They were joined by "; ", which a name may hold too, so each is read from the left."""
    flaws = []
    while reason:
        flaw, reason = _first_flaw(reason)
        flaws.append(flaw)
    return flaws


def _first_flaw(reason: str) -> tuple[dict[str, Any], str]:
    """And the rest of the text."""
    for kind, wording in _FLAW_WORDING:
        pattern = re.sub(r"{(\w+)}", _group, wording)
        if match := re.match(pattern + "(?:; |$)", reason):
            try:
                facts = {name: _fact(name, text) for name, text in match.groupdict().items()}
            except (SyntaxError, ValueError):  # a name with a damaged escape
                break
            return {"kind": kind, **facts}, reason[match.end() :]
    return {"kind": "unrecognised", "text": reason}, ""


def _group(field: re.Match[str]) -> str:
    return f"(?P<{field[1]}>{_FIELDS.get(field[1], _NUMBER)})"


def _fact(name: str, text: str) -> Any:
    if name in _FIELDS:
        return ast.literal_eval(text)
    if name == "ratio" and text == "inf":
        return None
    return float(text) / (100 if name == "share" else 1)

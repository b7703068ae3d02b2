"""The summary of a pool."""

from collections.abc import Sequence

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.data import dates
from gsmar_pp.data.sample import Sample
from gsmar_pp.display.cells import fixed
from gsmar_pp.display.summary import SummaryContent, TextTable
from gsmar_pp.estimation.automatic.choice import Choices

_WEIGHTINGS = {
    "equal": "equal",
    "given": "as given",
    "stacking": "by stacking: those with the best log score one step ahead",
    "automatic": "by fixed rules",
}


def summarise_pool(
    likelihoods: Sequence[Likelihood],
    estimators: Sequence[str],
    weights: Array,
    weighting: str,
    data: Sample,
    choices: Choices | None,
    warnings: Sequence[str],
) -> SummaryContent:
    notes = estimators if choices is None else choices.purposes
    rows = [
        [f"{k} {own.spec.name}", _transforms(own.sample), _first_date(own), fixed(weight, 3), note]
        for k, (own, weight, note) in enumerate(zip(likelihoods, weights, notes, strict=True))
    ]
    header = ["", "of", "from", "weight", "estimate" if choices is None else "for"]
    tables = [TextTable("Members", header, rows, text_columns=(1, 4))]
    facts = [("Data", dates.sample_span(data.frame.index)), ("Weights", _WEIGHTINGS[weighting])]
    if choices is not None:
        reasons = [
            [f"{own.variable}: {own.question}", own.answer, own.reason] for own in choices.decisions
        ]
        tables.insert(0, TextTable("Choices", ["", "choice", "why"], reasons, text_columns=(1, 2)))
        if choices.left_out:
            tables.append(TextTable("Left out", ["", "why"], choices.left_out, text_columns=(1,)))
    kind = "Pool" if choices is None else "Automatic pool"
    return SummaryContent(f"{kind} for {', '.join(data.frame.columns)}", facts, tables, warnings)


def _transforms(sample: Sample) -> str:
    kinds = [kind or "level" for kind in (sample.levels.kinds if sample.levels else [None])]
    return kinds[0] if len(set(kinds)) == 1 else ", ".join(kinds)


def _first_date(likelihood: Likelihood) -> str:
    return dates.label(likelihood.frame.index[np.argmax(likelihood.is_read)])

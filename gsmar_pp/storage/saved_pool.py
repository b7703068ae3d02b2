"""A pool to a file and back. Each member is kept as a fit or a posterior is in `saved`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gsmar_pp._util.arrays import Array, frozen
from gsmar_pp._util.caveats import Caveat
from gsmar_pp._util.files import FilePath
from gsmar_pp.bayes.posterior_sample import PosteriorSample
from gsmar_pp.data.repairs import Treatment, Yardstick
from gsmar_pp.data.sample import Sample
from gsmar_pp.dynamics.pooling import common_data
from gsmar_pp.estimation.automatic.choice import Choices, Decision
from gsmar_pp.estimation.estimate import Estimate
from gsmar_pp.storage.damage import DamageError, Fields
from gsmar_pp.storage.plain import plain_warnings
from gsmar_pp.storage.plain_sample import plain_sample, sample_from
from gsmar_pp.storage.saved import plain_model, read_model, read_warnings, write

WEIGHTINGS = ("equal", "given", "stacking", "automatic")


@dataclass(frozen=True, eq=False)
class PoolRecord:
    """All that a pool is."""

    members: tuple[Estimate | PosteriorSample, ...]
    weights: Array
    weighting: str  # one of WEIGHTINGS
    data: Sample  # as they were given
    warnings: tuple[Caveat, ...] = ()
    choices: Choices | None = None


def save_pool(path: FilePath, record: PoolRecord) -> Path:
    content = {
        "kind": "pool",
        "data": plain_sample(record.data),
        "members": [plain_model(member) for member in record.members],
        "weights": record.weights,
        "weighting": record.weighting,
        "warnings": plain_warnings(record.warnings),
        "choices": record.choices and _plain_choices(record.choices),
    }
    return write(path, content, record.data)


def _plain_choices(choices: Choices) -> dict[str, Any]:
    return {
        "yardsticks": np.array([own.yardstick for own in choices.treatments]),
        "purposes": choices.purposes,
        "decisions": choices.decisions,
        "left_out": choices.left_out,
        "seed": choices.seed,
    }


def read_pool(content: Fields) -> PoolRecord:
    version = content.value("version", int)
    members = []
    for part in content.parts("members"):
        part.content["version"] = version
        member = read_model(part)
        if not isinstance(member, Estimate | PosteriorSample):
            raise DamageError("a member is neither a fit nor a posterior")
        members.append(member)
    weights = frozen(content.array("weights", len(members)))
    if not ((weights >= 0).all() and abs(weights.sum() - 1) < 1e-9):
        raise DamageError("its weights are no shares")
    weighting = content.value("weighting", str)
    if weighting not in WEIGHTINGS or (weighting == "automatic") == content.is_null("choices"):
        raise DamageError("its kind of weights is unknown")
    samples = [member.likelihood.sample for member in members]
    of_members = common_data(samples, [f"member {k}" for k in range(len(members))]).frame
    data = sample_from(content.part("data"), of_members.shape[1], 0, version)
    if not data.frame.index[-len(of_members) :].equals(of_members.index):
        raise DamageError("its data and its members' differ")
    choices = (
        None if content.is_null("choices") else _read_choices(content.part("choices"), samples)
    )
    return PoolRecord(tuple(members), weights, weighting, data, read_warnings(content), choices)


def _read_choices(choices: Fields, samples: list[Sample]) -> Choices:
    d = samples[0].frame.shape[1]
    yardsticks = frozen(choices.array("yardsticks", len(samples), 2, d))
    purposes = choices.list_of("purposes", str)
    is_possible = np.isfinite(yardsticks[:, 0]).all() and (yardsticks[:, 1] > 0).all()
    if not is_possible or len(purposes) != len(samples):
        raise DamageError("its treatment of the data is unknown")
    treatments = (
        Treatment(own.levels.kinds if own.levels else (None,) * d, own.terms, Yardstick(*yardstick))
        for own, yardstick in zip(samples, yardsticks, strict=True)
    )
    return Choices(
        tuple(treatments),
        tuple(purposes),
        tuple(Decision(*row) for row in _rows_of_text(choices, "decisions", len(Decision._fields))),
        tuple((purpose, why) for purpose, why in _rows_of_text(choices, "left_out", 2)),
        choices.whole_number("seed", 0),
    )


def _rows_of_text(holder: Fields, key: str, width: int) -> list[list[str]]:
    rows = holder.list_of(key, list)
    if any(list(map(type, row)) != [str] * width for row in rows):
        raise DamageError(f"its {key} are not rows of text")
    return rows

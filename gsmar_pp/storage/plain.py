"""A specification and a search record as plain values: dicts, lists, numbers, text and arrays.

Saved models and checkpoints share these forms. The readers here trust what they are given; `saved`
checks a file's content first.
"""

import json
from collections.abc import Iterable
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from gsmar_pp._util.arrays import frozen
from gsmar_pp._util.caveats import Caveat, Code
from gsmar_pp.core.constraints import Constraints, given_constraints
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.priors.settings import Priors
from gsmar_pp.core.spec import Spec
from gsmar_pp.estimation.flaws import KINDS, Flaw
from gsmar_pp.estimation.search.record import LocalMaximum, SearchRecord


def to_json(content: Any, **options: Any) -> str:
    """Floats are written with the digits that give them back exactly."""
    return json.dumps(content, default=lambda value: value.tolist(), **options)


def plain_spec(spec: Spec) -> dict[str, Any]:
    plain = asdict(spec) | {"constraints": given_constraints(spec.constraints)}
    if not spec.regressors:  # as in the checkpoints of 0.1.0
        del plain["regressors"]
    return plain


def spec_from(plain: dict[str, Any]) -> Spec:
    constraints = Constraints(**plain["constraints"])
    if constraints.weights is not None:  # scaling them to 1 again might move their last bit
        object.__setattr__(constraints, "weights", frozen(plain["constraints"]["weights"]))
    return replace(Spec(**plain), constraints=constraints)


def prior_setting(priors: Priors | None) -> dict[str, Any]:
    """For a study's settings. Maximum likelihood has none, as in the checkpoints of 0.1.0."""
    return {} if priors is None else {"priors": vars(priors)}


def plain_warnings(warnings: Iterable[Caveat]) -> list[dict[str, str]]:
    return [{"code": warning.code, "text": str(warning)} for warning in warnings]


def warnings_from(plain: list[dict[str, str]]) -> tuple[Caveat, ...]:
    """A later release may add codes without a new version of the format."""
    causes = {cause.value: cause for cause in Code}
    return tuple(Caveat(causes.get(one["code"], Code.OTHER), one["text"]) for one in plain)


def _plain_flaw(flaw: Flaw) -> dict[str, Any]:
    return {"kind": flaw.kind, **asdict(flaw)}


def flaws_from(plain: list[dict[str, Any]]) -> tuple[Flaw, ...]:
    return tuple(
        KINDS[flaw["kind"]](**{name: fact for name, fact in flaw.items() if name != "kind"})
        for flaw in plain
    )


def plain_record(record: SearchRecord) -> dict[str, Any]:
    maxima = record.maxima
    return {
        "params": np.array([maximum.params for maximum in maxima]),
        "logliks": np.array([maximum.loglik for maximum in maxima]),
        "log_priors": np.array([maximum.log_prior for maximum in maxima]),
        "hits": [maximum.hits for maximum in maxima],
        "flaws": [[_plain_flaw(flaw) for flaw in maximum.flaws] for maximum in maxima],
        "rounds": record.rounds,
        "seed": record.seed,
        "interrupted": record.interrupted,
        "warnings": plain_warnings(record.warnings),
    }


def record_from(plain: dict[str, Any], likelihood: Likelihood) -> SearchRecord:
    """A record without log priors is of version 0.1.0, and its maxima are judged again."""
    log_priors = plain.get("log_priors", np.zeros(len(plain["hits"])))
    names = ("params", "logliks", "hits", "flaws")
    maxima = tuple(
        LocalMaximum(frozen(params), float(loglik), int(hits), flaws_from(flaws), float(log_prior))
        for params, loglik, hits, flaws, log_prior in zip(
            *(plain[name] for name in names), log_priors, strict=True
        )
    )
    record = SearchRecord(
        maxima,
        rounds=int(plain["rounds"]),
        seed=None if plain["seed"] is None else int(plain["seed"]),
        interrupted=bool(plain["interrupted"]),
        warnings=warnings_from(plain["warnings"]),
    )
    return record if "log_priors" in plain else record.judged_again(likelihood)

"""The public interface is documented, and never loses anything that a release had."""

import inspect
import json
import re
from pathlib import Path

import typer

import gsmar_pp as gs
from gsmar_pp.api import draws
from gsmar_pp.api.residual_tests import ResidualTests
from gsmar_pp.cli import app
from gsmar_pp.display.summary import Summary
from gsmar_pp.estimation.hypotheses import ChiSquareTest
from gsmar_pp.studies.backtest.result import Backtest
from gsmar_pp.studies.bootstrapping import Bootstrap
from gsmar_pp.studies.regime_tests import RegimeTest
from gsmar_pp.studies.selection import Selection
from tests.support.study_calls import RELEASED

CONSTRUCTED = [gs.GSMAR, gs.Constraints, gs.Priors, gs.Process]
RETURNED = [
    *(gs.Results, gs.Posterior, Summary, ChiSquareTest, ResidualTests),
    *(draws.Simulation, draws.Forecast, draws.Responses, draws.VarianceShares, draws.Bands),
    *(Selection, RegimeTest, Bootstrap, Backtest),
]


def arguments(member):
    """Each with its default, after its position if it has one."""
    if not callable(member):
        return []
    listing = [one for one in inspect.signature(member).parameters.values() if one.name != "self"]
    return [
        f"{k} " * (one.kind != one.KEYWORD_ONLY)
        + one.name
        + f"={one.default!r}" * (one.default is not one.empty)
        for k, one in enumerate(listing)
    ]


def interface():
    found = {}
    for name in gs.__all__:
        member = getattr(gs, name)
        found[name] = (
            arguments(member) if inspect.isfunction(member) or member in CONSTRUCTED else []
        )
    for kind in CONSTRUCTED + RETURNED:
        for name in {*dir(kind), *getattr(kind, "__dataclass_fields__", ())}:
            if not name.startswith("_"):
                found[f"{kind.__name__}.{name}"] = arguments(getattr(kind, name, None))
    for name, command in typer.main.get_command(app).commands.items():
        found[f"gsmar {name}"] = [
            flag for one in command.params for flag in one.opts + one.secondary_opts
        ]
    return dict(sorted(found.items()))


def test_nothing_that_was_released_is_gone_or_has_moved():
    released, now = json.loads((RELEASED / "interface.json").read_text()), interface()
    assert [name for name in released if name not in now] == []
    assert [
        (name, one) for name in released for one in released[name] if one not in now[name]
    ] == []


def test_the_api_page_names_every_public_member():
    listed = re.findall(
        r"`(?:gs\.)?(\w+)`", (Path(__file__).parents[2] / "docs" / "api.md").read_text("utf-8")
    )
    names = {name.rpartition(".")[2] for name in interface() if not name.startswith("gsmar ")}
    assert names - set(listed) == set()

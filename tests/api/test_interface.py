"""The public interface is documented, and never loses anything that a release had."""

import inspect
import json
import re
from pathlib import Path

import pytest
import typer

import gsmar_pp as gs
from gsmar_pp.cli import app
from tests.support.public import CONSTRUCTED, RETURNED, members
from tests.support.study_calls import RELEASED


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
        for name in members(kind):
            found[f"{kind.__name__}.{name}"] = arguments(getattr(kind, name, None))
    for name, command in typer.main.get_command(app).commands.items():
        found[f"gsmar {name}"] = [
            flag for one in command.params for flag in one.opts + one.secondary_opts
        ]
    return dict(sorted(found.items()))


@pytest.mark.parametrize("file", ["interface.json", "interface-0.2.0.json"])
def test_nothing_that_was_released_is_gone_or_has_moved(file):
    released, now = json.loads((RELEASED / file).read_text()), interface()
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


@pytest.mark.tolerates("unidentified_shocks")
def test_a_reduced_form_has_no_identification_and_says_why(fit):
    assert not hasattr(fit, "identification")
    with pytest.raises(gs.InputError, match="to_structural"):
        _ = fit.identification
    assert hasattr(fit.to_structural(), "identification")


@pytest.mark.tolerates("few_replicates")
def test_every_other_member_of_a_result_can_be_inspected(fit):
    boot = gs.bootstrap(fit, 3, rounds=0, seed=1)
    results = [fit, fit.model, fit.process, boot, boot.mixing_weights, fit.residual_tests(1)]
    results += [fit.forecast(1, n_paths=2), fit.irf(1), fit.gfevd(1, n_histories=2, n_paths=2)]
    absent = [name for one in results for name in members(type(one)) if not hasattr(one, name)]
    assert absent == ["identification"]

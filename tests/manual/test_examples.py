"""The scripts in examples/ print what the published studies do."""

import runpy
import sys
from pathlib import Path

import pytest
from matplotlib import pyplot as plt

import gsmar_pp as gs
from tests.support.shared_files import shared

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"

pytestmark = [
    pytest.mark.tolerates(
        "close_lambdas",
        "unit_root",
        "few_replicates",
        "unsettled_chains",
        "mode_masses",
        "unstable_scale",
        "seldom_seen",
        "weak_instrument",
        gs.DataWarning,
        "regime_break",
    ),
    pytest.mark.usefixtures("draft_figures"),
]


@pytest.mark.parametrize(
    ("name", "published"),
    [
        ("bill_spread", ["322.121", "314.016"]),
        ("term_spread", ["182.354", "180.019", "statistic 4.669", "168.778"]),
        (
            "us_monetary_policy",
            ["-3.183  8.958  7.961  7.292", "1.08  3.02  11.05  18.", "size, regime 1"],
        ),
        (
            "euro_monetary_policy",
            ["-2.138  6.210  5.464  4.964", "0.37  0.27  0.14  0.02", "size, regime 1"],
        ),
        ("gertler_karadi", ["21.54", "258.0000", "Regime 1 less regime 0"]),
        ("uhlig", ["Output in regime 1"]),
        ("blanchard_quah", ["0.0703", "-0.8757"]),
    ],
)
def test_example(name, published, tmp_path, monkeypatch, capsys, patience):
    patience(300)
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(EXAMPLES)
    monkeypatch.setattr(sys, "argv", [name, str(shared("data")), "--quick"])
    runpy.run_path(EXAMPLES / f"{name}.py", run_name="__main__")
    plt.close("all")
    printed = capsys.readouterr().out
    assert [text for text in published if text not in printed] == []
    assert (tmp_path / "results" / f"{name}.gsmar").exists()

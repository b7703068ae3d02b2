"""A failure of the statistics is a result. Any other error keeps its traceback and is tried again."""

import json
import threading
import zlib
from contextlib import suppress
from functools import cache

import numpy as np
import pytest

import gsmar_pp as gs
from gsmar_pp._util.memory import check_memory
from gsmar_pp.studies import bootstrapping, calibration, grid, regime_tests
from gsmar_pp.studies.backtest import windows
from tests.support.study_calls import example_fit

pytestmark = pytest.mark.tolerates("failed_fits", "few_replicates", "grid_edge", "worker_errors")


def small_bootstrap(**where):
    return gs.bootstrap(example_fit(), 4, rounds=0, seed=1, jobs=1, **where)


# Each study as a frame of what it found, and a function that every one of its parts calls.
STUDIES = {
    "select": (
        lambda **where: gs.select(example_fit().model.data, [1, 2], gaussian=1, **where).table,
        (grid, "search"),
    ),
    "regime_test": (
        lambda **where: (
            gs.regime_test(example_fit(1), example_fit(), 3, rounds=5, **where).replicates
        ),
        (regime_tests, "replicate_of"),
    ),
    "bootstrap": (
        lambda **where: gs.bootstrap(example_fit(), 4, rounds=0, **where).params,
        (bootstrapping, "replicate_of"),
    ),
    "residual_tests": (
        lambda seed, **where: small_bootstrap().residual_tests(1, **where).table,
        (calibration, "replicate_of"),
    ),
    "backtest": (
        lambda **where: (
            gs.backtest(example_fit(), -4, n_paths=50, search_every=2, rounds=5, **where).forecasts
        ),
        (windows, "linear_scores"),
    ),
}


@cache
def undisturbed(name):
    return STUDIES[name][0](seed=1, jobs=1)


def raising(monkeypatch, place, error, times):
    """Makes the function raise in its first calls; `times` None is always."""
    function = getattr(*place)
    calls = []

    def troubled(*arguments):
        calls.append(arguments)
        if times is None or len(calls) <= times:
            raise error
        return function(*arguments)

    monkeypatch.setattr(*place, troubled)
    return calls


@pytest.mark.parametrize("name", STUDIES)
def test_passing_trouble_changes_nothing(name, monkeypatch):
    call, place = STUDIES[name]
    whole = undisturbed(name)
    calls = raising(monkeypatch, place, RuntimeError("can't start new thread"), times=1)
    assert call(seed=1, jobs=1).equals(whole)
    assert len(calls) > 1


@pytest.mark.parametrize(
    ("name", "kind"),
    [(name, RuntimeError) for name in STUDIES]
    + [("backtest", kind) for kind in (MemoryError, AttributeError, OSError)],
)
def test_lasting_trouble_stays_out_of_the_checkpoint(name, kind, monkeypatch, tmp_path):
    call, place = STUDIES[name]
    whole = undisturbed(name)
    file = tmp_path / "study"
    with monkeypatch.context() as patch, suppress(RuntimeError):
        raising(patch, place, kind("some trouble"), times=None)
        call(seed=1, jobs=1, checkpoint=file)
    assert b"some trouble" not in file.read_bytes()
    assert call(seed=1, jobs=1, checkpoint=file).equals(whole)


def test_a_thread_that_cannot_start_is_tried_again(monkeypatch):
    whole = small_bootstrap().params
    start = threading.Thread.start
    refused = []

    def start_or_refuse(thread):
        if not refused and threading.current_thread() is not threading.main_thread():
            refused.append(thread)
            raise RuntimeError("can't start new thread")
        start(thread)

    monkeypatch.setattr(threading.Thread, "start", start_or_refuse)
    assert small_bootstrap().params.equals(whole)
    assert refused


def test_an_error_in_some_parts_keeps_its_traceback_and_the_other_parts(monkeypatch):
    replicate_of = bootstrapping.replicate_of
    seeds = []

    def bug_in_the_first(likelihood, regimes, seed):
        seeds.append(seed)
        if seed == seeds[0]:
            raise IndexError("our bug")
        return replicate_of(likelihood, regimes, seed)

    monkeypatch.setattr(bootstrapping, "replicate_of", bug_in_the_first)
    with pytest.warns(gs.FitWarning, match="(?s)replicate 0:\nTraceback.*bug_in_the_first"):
        boot = small_bootstrap()
    assert boot.failures.values.tolist() == [[0, "IndexError: our bug"]]
    assert boot.params.index.tolist() == [1, 2, 3]
    assert "\nIndexError: our bug" in str(boot)


def test_an_error_in_every_part_is_not_blamed_on_the_input(monkeypatch):
    raising(monkeypatch, STUDIES["bootstrap"][1], AttributeError("our bug"), times=None)
    with pytest.raises(RuntimeError, match=r"(?s)Traceback.*in troubled.*AttributeError: our bug"):
        small_bootstrap()


def test_the_memory_limit_of_one_machine_stays_out_of_the_checkpoint(monkeypatch, tmp_path):
    with monkeypatch.context() as patch:
        patch.setattr(bootstrapping, "replicate_of", lambda *_: check_memory(10**20, ""))
        with pytest.raises(RuntimeError, match="GB of memory"):
            small_bootstrap(checkpoint=tmp_path / "study")
    assert small_bootstrap(checkpoint=tmp_path / "study").failures.empty


@pytest.mark.parametrize("error", [gs.InputError("no maximum"), np.linalg.LinAlgError("singular")])
def test_a_failure_of_the_statistics_is_kept_and_not_tried_again(error, monkeypatch, tmp_path):
    calls = raising(monkeypatch, STUDIES["bootstrap"][1], error, times=1)
    first, again = (small_bootstrap(checkpoint=tmp_path / "study") for _ in range(2))
    assert len(calls) == 4
    assert len(first.failures) == 1
    assert again.failures.equals(first.failures)
    assert not any("Traceback" in warning for warning in first.warnings)


@pytest.mark.parametrize("name", ["bootstrap", "backtest"])
def test_trouble_that_the_first_release_wrote_to_a_checkpoint_is_tried_again(name, tmp_path):
    call, _ = STUDIES[name]
    file = tmp_path / "study"
    whole = call(seed=1, jobs=1, checkpoint=file)
    header, *entries = (json.loads(line[9:]) for line in file.read_bytes().splitlines())
    entry = entries[-1]
    failure = {"failure": "RuntimeError: can't start new thread"}
    if name == "backtest":
        entry["outcome"]["windows"][1] = failure
    else:
        entry["outcome"] = failure
    unsigned = [{key: one[key] for key in ("part", "outcome")} for one in entries]
    texts = [json.dumps(one).encode() for one in (header | {"version": 1}, *unsigned)]
    file.write_bytes(b"".join(b"%08x %s\n" % (zlib.crc32(text), text) for text in texts))
    assert call(seed=1, jobs=1, checkpoint=file).equals(whole)


def test_a_study_without_a_result_names_both_kinds_of_cause(monkeypatch):
    seeds = []

    def never(likelihood, regimes, seed):
        seeds.append(seed)
        raise gs.InputError("no maximum") if seed == seeds[0] else OSError("full disk")

    monkeypatch.setattr(bootstrapping, "replicate_of", never)
    with pytest.raises(gs.InputError, match=r"(?s)no maximum.*Traceback.*full disk"):
        small_bootstrap()

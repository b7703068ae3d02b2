"""A study that is stopped and resumed equals one that is not."""

import signal
import zlib

import pytest

import gsmar_pp as gs
from gsmar_pp.studies import runner
from tests.support.processes import FORKSERVER, die_after_three_parts
from tests.support.study_calls import STUDIES, example_fit

pytestmark = pytest.mark.filterwarnings("ignore::gsmar_pp.FitWarning")


@pytest.fixture
def computed(monkeypatch):
    """The parts that have been computed, and not read."""
    attempt, calls = runner._attempt, []
    monkeypatch.setattr(runner, "_attempt", lambda *job: calls.append(1) or attempt(*job))
    return calls


@pytest.mark.parametrize("name", STUDIES)
def test_a_killed_study_resumes(name, tmp_path, computed):
    file = tmp_path / "study"
    process = FORKSERVER.Process(target=die_after_three_parts, args=(name, file))
    process.start()
    process.join()
    assert process.exitcode == -signal.SIGKILL
    whole, needed = STUDIES[name](), len(computed)
    assert STUDIES[name](checkpoint=file).equals(whole)
    assert len(computed) == 2 * needed - 3
    assert STUDIES[name](checkpoint=file, jobs=1).equals(whole)


def test_damaged_and_torn_lines_are_done_again(tmp_path, computed):
    file = tmp_path / "study"
    whole = STUDIES["bootstrap"](checkpoint=file)
    lines = file.read_bytes().splitlines(keepends=True)
    lines[2] = lines[2].replace(b"0.", b"1.", 1)
    file.write_bytes(b"".join(lines)[:-20])
    for _ in range(2):
        assert STUDIES["bootstrap"](checkpoint=file).equals(whole)
        assert len(computed) == 12 + 2


def test_without_a_seed_it_takes_that_of_the_checkpoint(tmp_path):
    first, again = (
        gs.bootstrap(example_fit(), 3, rounds=0, checkpoint=tmp_path / "study") for _ in range(2)
    )
    assert (again.seed, again.params.equals(first.params)) == (first.seed, True)


def test_other_data_and_settings_are_refused_and_nothing_is_lost(tmp_path, macro):
    file = tmp_path / "study"
    options = {"data": macro, "p": 1, "gaussian": 1, "seed": 1, "checkpoint": file}
    gs.select(**options)
    kept, changed = file.read_bytes(), macro.copy()
    changed.iloc[50, 1] += 1e-12
    for change, cause in [
        ({"data": changed}, "other data"),
        ({"p": [1, 2]}, "other models"),
        ({"conditional": False}, "other options"),
        ({"rounds": 5}, "other rounds"),
        ({"seed": 2}, r"other seed \(it has 1\)"),
    ]:
        with pytest.raises(gs.InputError, match=cause):
            gs.select(**options | change)
    with pytest.raises(gs.InputError, match="checkpoint of select, not of bootstrap"):
        gs.bootstrap(example_fit(), checkpoint=file)
    assert file.read_bytes() == kept


def test_a_file_of_another_kind_or_version_is_left_alone(tmp_path, macro):
    header = b'{"format":"gsmar_pp checkpoint","version":2}'
    for content, cause in [
        (b"date,y\n1,2\n", "not a checkpoint"),
        (b"%08x %s\n" % (zlib.crc32(header), header), "newer"),
    ]:
        (file := tmp_path / "file").write_bytes(content)
        with pytest.raises(gs.InputError, match=cause):
            gs.select(macro, checkpoint=file)
        assert file.read_bytes() == content
    with pytest.raises(gs.InputError, match="no folder"):
        gs.select(macro, checkpoint=tmp_path / "absent" / "file")


def test_a_refused_call_does_not_block_the_corrected_one(tmp_path):
    with pytest.raises(gs.InputError, match="Lower n_boot"):
        gs.bootstrap(example_fit(), 10**13, checkpoint=tmp_path / "study")
    assert gs.bootstrap(example_fit(), 2, checkpoint=tmp_path / "study").n_boot == 2

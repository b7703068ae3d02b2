"""A study that is stopped and resumed equals one that is not."""

import errno
import signal
import subprocess
import sys
import threading
import zlib
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest

import gsmar_pp as gs
from gsmar_pp._util.locks import SharedFile
from gsmar_pp.storage.checkpoint import Checkpoint
from gsmar_pp.studies import runner
from tests.support.processes import FORKSERVER, die_after_three_parts
from tests.support.study_calls import STUDIES, example_fit

pytestmark = pytest.mark.tolerates("few_replicates", "grid_edge")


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
    header = b'{"format":"gsmar_pp checkpoint","version":3}'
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


def replicates(seed, file):
    return gs.bootstrap(example_fit(), 3, rounds=0, seed=seed, jobs=1, checkpoint=file).params


def test_a_running_study_keeps_its_checkpoint_before_it_has_a_part(tmp_path):
    file = tmp_path / "study"
    with Checkpoint(file, "bootstrap", {}, seed=1) as first:
        with pytest.raises(gs.InputError, match="was made with other"):
            replicates(2, file)
        with Checkpoint(file, "bootstrap", {}, seed=None) as same:
            assert same.seed == first.seed
    assert replicates(2, file).equals(replicates(2, None))


def test_fifty_races_never_mix_a_part(tmp_path):
    expected = {seed: replicates(seed, None) for seed in (1, 2)}
    gate = threading.Barrier(2)

    def race(seed, file):
        gate.wait()
        with suppress(gs.InputError):
            return replicates(seed, file)

    with ThreadPoolExecutor(2) as threads:
        for number in range(50):
            files = [tmp_path / str(number)] * 2
            first, again = (list(threads.map(race, (1, 2), files)) for _ in range(2))
            (winner,) = (seed for seed in (1, 2) if first[seed - 1] is not None)
            assert again[2 - winner] is None
            assert first[winner - 1].equals(expected[winner])
            assert again[winner - 1].equals(expected[winner])


def test_a_line_counts_under_no_other_header(tmp_path):
    files = [tmp_path / "first", tmp_path / "second"]
    _, expected = (replicates(seed, file) for seed, file in enumerate(files))
    first, second = (file.read_bytes().splitlines(keepends=True) for file in files)
    files[1].write_bytes(b"".join([second[0], *first[1:]]))
    assert replicates(1, files[1]).equals(expected)


def test_a_killed_study_leaves_no_lock_even_in_a_forked_worker(tmp_path):
    code = """
import os, sys
from gsmar_pp.storage.checkpoint import Checkpoint
held = Checkpoint(sys.argv[1], "select", {}, 1)
if os.fork():
    os.kill(os.getpid(), 9)
print(flush=True)
sys.stdin.read()
"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code, tmp_path / "study"], **pipes) as parent:
        parent.stdout.readline()
        assert parent.wait() == -signal.SIGKILL
        assert len(replicates(1, tmp_path / "study")) == 3


@pytest.mark.parametrize("writes", [0, 2])
def test_a_full_disk_names_the_file_and_loses_nothing(writes, tmp_path, monkeypatch):
    append, left = SharedFile.append, iter(range(writes))

    def fill(self, content):
        if next(left, None) is None:
            append(self, content[:20])
            raise OSError(errno.ENOSPC, "No space left on device")
        append(self, content)

    with monkeypatch.context() as patch:
        patch.setattr(SharedFile, "append", fill)
        with pytest.raises(OSError, match=r"Cannot write .*study: No space"):
            replicates(1, tmp_path / "study")
    assert replicates(1, tmp_path / "study").equals(replicates(1, None))

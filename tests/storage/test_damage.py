"""A damaged file is refused as that, and nothing else is blamed on damage."""

import datetime
import errno
import io
import json
import zipfile
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gsmar_pp as gs
from tests.support.effort import examples
from tests.support.study_calls import RELEASED

FIT = RELEASED / "fit-1.gsmar"
POSTERIOR = RELEASED / "posterior-1.gsmar"
WITH_REGRESSORS = RELEASED / "fit-3.gsmar"


@pytest.fixture
def file(tmp_path):
    return tmp_path / "model.gsmar"


def rewritten(source, change=lambda manifest: None, **entries):
    stream = io.BytesIO()
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(stream, "w") as new:
        change(manifest := json.loads(old.read("gsmar_pp.json")))
        new.writestr("gsmar_pp.json", json.dumps(manifest))
        for name in old.namelist()[1:]:
            new.writestr(name, entries.get(name, old.read(name)))
    return stream.getvalue()


def test_other_files_get_their_own_message(file):
    source = FIT
    pickled = io.BytesIO()
    np.save(pickled, np.array([{}], object))
    for content, cause in [
        (b"", "empty"),
        (b"date,y\n", "read_series"),
        (source.read_bytes()[:-100], "damaged"),
        (rewritten(source, lambda manifest: manifest.update(version=99)), "newer gsmar_pp"),
        (rewritten(source, **{"params.npy": pickled.getvalue()}), "damaged.*pickle"),
    ]:
        file.write_bytes(content)
        with pytest.raises(gs.InputError, match=cause):
            gs.load(file)
    for path, cause in [
        (file.parent, "folder"),
        (file.parent / "absent", "no such file"),
        (3, "name of a file"),
    ]:
        with pytest.raises(gs.InputError, match=cause):
            gs.load(path)


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    return tmp_path_factory.mktemp("loading") / "model.gsmar"


@pytest.fixture(scope="module")
def saved_again(scratch):
    return {source: gs.load(source).save(scratch).read_bytes() for source in (FIT, POSTERIOR)}


SOURCES = st.sampled_from([FIT, POSTERIOR])


@examples(300)
@given(
    SOURCES,
    st.floats(0, 1),
    st.integers(0, 40),
    st.binary(max_size=4),
    st.sampled_from([1, 0.05, -0.05]),
)
def test_damaged_bytes_give_the_original_or_an_input_error(
    scratch, saved_again, source, where, cut, new, part
):
    content = source.read_bytes()
    at = int(where * part * len(content)) % len(content)
    scratch.write_bytes(content[:at] + new + content[at + (cut if cut > 20 else len(new)) :])
    try:
        loaded = gs.load(scratch)
    except gs.InputError:
        return
    assert loaded.save(scratch).read_bytes() == saved_again[source]


def places(content):
    for key in content if isinstance(content, dict) else range(min(len(content), 2)):
        yield content, key
        if isinstance(content[key], dict | list):
            yield from places(content[key])


VALUES = st.one_of(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3),
    st.sampled_from(
        [[], [1], {}, "mean", "range", "posterior", "data/values.npy", {"array": "data/values.npy"}]
    ),
)


@examples(500)
@given(SOURCES | st.just(WITH_REGRESSORS), st.integers(0, 1000), VALUES, st.booleans())
def test_an_edited_file_gives_usable_results_or_an_input_error(scratch, source, where, value, drop):
    def change(manifest):
        spots = list(places(manifest))
        holder, key = spots[where % len(spots)]
        holder.pop(key) if drop else holder.__setitem__(key, value)

    scratch.write_bytes(rewritten(source, change))
    try:
        loaded = gs.load(scratch)
    except gs.InputError:
        return
    exog = [0.2] if source == WITH_REGRESSORS else None  # its first step is an incomplete row
    assert np.isfinite(loaded.forecast(2, exog=exog, n_paths=2, seed=1).mean["y"]).all()
    assert len(loaded.modes) > 0


def npy(array):
    stream = io.BytesIO()
    np.save(stream, array)
    return stream.getvalue()


@pytest.mark.parametrize("source", [FIT, POSTERIOR, WITH_REGRESSORS])
def test_an_array_of_another_shape_is_damage(source, file):
    with zipfile.ZipFile(source) as archive:
        arrays = {name: np.load(archive.open(name)) for name in archive.namelist()[1:]}
    for name, array in arrays.items():
        if name.startswith("priors"):  # they are compared with the data when they are used
            continue
        for other in (array[..., None], array[:0], np.concatenate([array, array], axis=-1)):
            file.write_bytes(rewritten(source, **{name: npy(other)}))
            with pytest.raises(gs.InputError, match="damaged"):
                gs.load(file)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda manifest: manifest["model"].pop("conditional"), "lacks 'model.conditional'"),
        (lambda manifest: manifest["model"].update(p=0), "p must be a whole number"),
        (lambda manifest: manifest["search"].update(hits=[1]), "differ in length"),
        (lambda manifest: manifest["search"].update(rounds="9"), "'search.rounds' is not a whole"),
        (lambda manifest: manifest["model"]["constraints"].update(same=1), "unknown key"),
        (
            lambda manifest: manifest["model"]["constraints"].update(ar_zeros=[{"lagged": [2]}]),
            "A series in ar_zeros",
        ),
        (lambda manifest: manifest.update(mode=json.loads("[" * 200 + "]" * 200)), "nested"),
    ],
)
def test_the_message_names_the_damage(change, cause, file):
    file.write_bytes(rewritten(FIT, change))
    with pytest.raises(gs.InputError, match=f"is damaged .*{cause}"):
        gs.load(file)


def test_an_array_that_claims_a_vast_size_is_damage_and_not_a_lack_of_memory(file):
    header = io.BytesIO()
    claim = {"descr": "<f8", "fortran_order": False, "shape": (10**15,)}
    np.lib.format.write_array_header_1_0(header, claim)
    file.write_bytes(rewritten(FIT, **{"params.npy": header.getvalue()}))
    with pytest.raises(gs.InputError, match=r"damaged.*ends early"):
        gs.load(file)


@pytest.mark.parametrize("kind", [AttributeError, TypeError, KeyError, RuntimeError, MemoryError])
@pytest.mark.parametrize(
    ("source", "step"),
    [
        (FIT, "archive._with_arrays"),
        (FIT, "saved.spec_from"),
        (FIT, "plain_sample.index_from"),
        (FIT, "saved.Likelihood"),
        (FIT, "saved.record_from"),
        (FIT, "saved.Estimate.__init__"),
        (POSTERIOR, "saved.Chains"),
        (POSTERIOR, "saved.Priors.__post_init__"),
        (POSTERIOR, "saved.PosteriorSample"),
    ],
)
def test_a_fault_of_ours_comes_through(source, step, kind):
    fault = mock.patch(f"gsmar_pp.storage.{step}", side_effect=kind("our bug"))
    with fault, pytest.raises(kind, match="our bug"):
        gs.load(source)


def test_a_failing_disk_and_a_full_memory_come_through():
    failing = mock.patch.object(Path, "read_bytes", side_effect=OSError(errno.EIO, "I/O error"))
    with failing, pytest.raises(OSError, match="I/O error"):
        gs.load(FIT)
    full = mock.patch.object(zipfile.ZipFile, "read", side_effect=MemoryError)
    with full, pytest.raises(MemoryError):
        gs.load(FIT)


def labelled(labels):
    return {"name": None, "kind": "labels", "values": list(labels)}


def plain_and_expected_index(kind, rows):
    quarters = pd.period_range(end="2009Q3", periods=rows, freq="Q")
    if kind == "backward dates":
        days = [day.date() for day in quarters.to_timestamp()[::-1]]
        return labelled({"date": day.isoformat()} for day in days), days
    if kind == "backward quarters":
        labels = quarters[::-1].strftime("Q%q %Y").tolist()
        return labelled(labels), labels
    half = rows // 2
    symbols = ["A"] * half + ["B"] * half
    days = [datetime.date(1900 + k, 1, 1) for k in range(half)] * 2
    levels = [labelled(symbols), labelled({"date": day.isoformat()} for day in days)]
    return {"name": None, "kind": "levels", "levels": levels}, None


@pytest.mark.parametrize("source", [FIT, POSTERIOR])
@pytest.mark.parametrize("kind", ["backward dates", "backward quarters", "stacked panel"])
def test_rows_in_an_order_that_is_now_refused_open_whole_with_a_warning(source, kind, file):
    original = gs.load(source)
    index, labels = plain_and_expected_index(kind, len(original.model.data))
    file.write_bytes(rewritten(source, lambda manifest: manifest["data"].update(index=index)))
    with pytest.warns(gs.FitWarning, match="estimates were made on the rows in that order"):
        loaded = gs.load(file)
    assert labels is None or loaded.model.data.index.tolist() == labels
    assert loaded.model.data.to_numpy().tolist() == original.model.data.to_numpy().tolist()
    assert loaded.params.equals(original.params)
    assert loaded.modes.equals(original.modes)
    forecasts = [one.forecast(2, n_paths=5, seed=1).mean["y"] for one in (loaded, original)]
    np.testing.assert_array_equal(*forecasts)

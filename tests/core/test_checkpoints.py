"""The checkpoint file: what it holds, and how any other file is refused."""

import copy
import hashlib
import io
import json
import math
import pickle
import zipfile

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import asktell
from asktell.core.search import Metadata
from asktell.core.state import State
from asktell.storage.checkpoint import container, dumps, loads
from asktell.storage.checkpoint.packing import Packer, Unpacker

ENVELOPE = ("format", "format_version", "library_version", "sha256")


@pytest.fixture(scope="module")
def saved():
    """The bytes of a run with results held and points pending."""
    space = {"Δp": asktell.Real(1, 9, log=True), "core": asktell.Choice(["air", None, 2.5, np.inf])}
    opt = asktell.JDE(space, budget=100, seed=3, population_size=5)
    for count in (5, 2):
        batch = opt.ask()[:count]
        opt.tell(batch, batch.x.sum(axis=1), batch.x - 4)
    return dumps(opt)


def members(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def zipped(files, compression=zipfile.ZIP_STORED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", compression) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return buffer.getvalue()


def npy(array):
    buffer = io.BytesIO()
    np.save(buffer, array)
    return buffer.getvalue()


def manifest_of(data):
    return json.loads(members(data)["manifest.json"])


def rewritten(data, manifest):
    """The checkpoint with another manifest and a digest to match, as another program might write it."""
    content = {key: value for key, value in manifest.items() if key not in ENVELOPE}
    digest = hashlib.sha256(json.dumps(content).encode()).hexdigest()
    return zipped(members(data) | {"manifest.json": json.dumps(manifest | {"sha256": digest})})


def assert_refused(data, message):
    with pytest.raises(asktell.AskTellError, match=message) as caught:
        loads(data)
    assert isinstance(caught.value, ValueError)


def test_the_file_is_a_json_manifest_and_plain_arrays(saved):
    manifest, files = manifest_of(saved), members(saved)
    assert (manifest["format_version"], manifest["library_version"]) == (3, asktell.__version__)
    assert (manifest["method"], manifest["options"]["population_size"]) == ("jde", 5)
    del files["manifest.json"]
    assert "float64.npy" in files
    for name, data in files.items():
        assert f"{np.load(io.BytesIO(data), allow_pickle=False).dtype}.npy" == name


def test_saving_what_was_loaded_gives_the_same_bytes(saved):
    assert dumps(loads(saved)) == saved


def test_unzipping_and_zipping_again_does_no_harm(saved):
    files = dict(reversed(members(saved).items())) | {".DS_Store": b"\0"}
    assert dumps(loads(zipped(files, zipfile.ZIP_DEFLATED))) == saved


def test_a_file_cut_off_anywhere_is_refused(saved):
    assert_refused(b"", "is empty")
    for length in [*range(2, len(saved), 23), len(saved) - 1]:
        assert_refused(saved[:length], "cut off")


def test_the_error_names_the_file_and_leaves_it_alone(saved, tmp_path):
    path = tmp_path / "run.ckpt"
    path.write_bytes(saved[:-40])
    with pytest.raises(asktell.AskTellError, match=r"run\.ckpt' is damaged or cut off.*earlier copy"):
        asktell.load(path)
    assert path.read_bytes() == saved[:-40]


def test_a_missing_file_or_no_path_at_all(tmp_path):
    with pytest.raises(FileNotFoundError, match="absent"):
        asktell.load(tmp_path / "absent")
    with pytest.raises(asktell.AskTellError, match="path"):
        asktell.load(0)  # `open` would take it for standard input.


def damaged(data, rng):
    """A flipped bit, a zeroed block, or bytes lost, repeated or inserted."""
    start = int(rng.integers(len(data)))
    stop = min(len(data), start + int(rng.choice([1, 4, 512])))
    old = data[start:stop]
    flipped = bytes([old[0] ^ (1 << rng.integers(8))]) + old[1:]
    new = [flipped, bytes(len(old)), b"", old * 2, rng.bytes(len(old))][rng.integers(5)]
    return data[:start] + new + data[stop:]


def test_random_damage_is_refused_or_harmless(saved):
    rng, refusals = np.random.default_rng(0), 0
    for _ in range(2000):
        try:
            assert dumps(loads(damaged(saved, rng))) == saved
        except asktell.AskTellError:
            refusals += 1
    assert refusals > 1800


def places(data):
    """Each (container, key) of JSON data."""
    for key, each in data.items() if isinstance(data, dict) else enumerate(data):
        yield data, key
        if isinstance(each, dict | list):
            yield from places(each)


def test_a_manifest_of_the_wrong_shape_raises_nothing_but_a_refusal(saved):
    rng, refusals = np.random.default_rng(0), 0
    strays = [None, -1, 10**18, 0.5, "ledger", [], {}, {"same_as": 10**6}, {"state": ["Popen", {}]}]
    for trial in range(600):
        manifest = manifest_of(saved)
        spots = list(places(manifest)) if trial % 4 else [(manifest, key) for key in manifest]
        container, key = spots[rng.integers(len(spots))]
        if trial % 3:
            container[key] = strays[rng.integers(len(strays))]
        else:
            del container[key]
        try:
            loads(rewritten(saved, manifest))
        except asktell.AskTellError:
            refusals += 1
    assert refusals > 300


@pytest.mark.parametrize("state", [None, {"state": ["metadata", {}]}])
def test_a_state_that_is_no_run_is_refused(saved, state):
    assert_refused(rewritten(saved, manifest_of(saved) | {"state": state}), "damaged")


def test_a_manifest_edited_by_hand_is_refused(saved):
    files = members(saved)
    files["manifest.json"] = files["manifest.json"].replace(b'"budget": 100', b'"budget": 900', 1)
    assert_refused(zipped(files), "changed after it was saved")


@pytest.mark.parametrize(
    "array", [None, np.zeros(3), np.zeros(10_000), np.zeros(10_000, dtype=np.float32)], ids=repr
)
def test_arrays_that_are_missing_or_from_another_run_are_refused(saved, array):
    files = members(saved)
    del files["float64.npy"]
    assert_refused(zipped(files if array is None else files | {"float64.npy": npy(array)}), "damaged")


class Marker:
    """Leaves a file behind if it is ever unpickled."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return open, (str(self.path), "w")


def test_no_pickle_is_ever_run(saved, tmp_path):
    marker = Marker(tmp_path / "ran")
    assert_refused(pickle.dumps(marker), "not an asktell checkpoint")
    assert_refused(zipped(members(saved) | {"float64.npy": npy(np.array([marker]))}), "holds object")
    assert not marker.path.exists()


@pytest.mark.parametrize(
    "data",
    [
        b"id,value\n0,1.5\n",
        b"SQLite format 3\0",
        npy(np.zeros(3)),
        zipped({}),
        zipped({"x.npy": npy(np.zeros(3))}),
        zipped({"manifest.json": '{"name": "a browser extension"}'}),
        zipped({"manifest.json": "[]"}),
    ],
    ids=["csv", "database", "npy", "empty_zip", "npz", "other_manifest", "list_manifest"],
)
def test_a_foreign_file_is_called_so(data):
    assert_refused(data, "not an asktell checkpoint")


def test_a_newer_format_asks_for_an_upgrade(saved):
    newer = manifest_of(saved) | {"format_version": 99, "library_version": "7.1"}
    assert_refused(rewritten(saved, newer), r"version 99, from a newer asktell \(7.1\).*upgrade")


def test_a_newer_method_asks_for_an_upgrade(saved):
    newer = manifest_of(saved) | {"method": "future", "state": {"state": ["FutureSearch", {}]}}
    assert_refused(rewritten(saved, newer), "'future' of a newer asktell: upgrade")


def test_a_file_that_would_unpack_to_far_more_is_refused_unread():
    assert_refused(zipped({"manifest.json": bytes(10**6)}, zipfile.ZIP_BZIP2), "too large")


def test_an_array_header_cannot_claim_memory(saved):
    buffer = io.BytesIO()
    np.lib.format.write_array_header_1_0(buffer, {"descr": "<f8", "fortran_order": False, "shape": (10**14,)})
    assert_refused(zipped(members(saved) | {"float64.npy": buffer.getvalue()}), "cannot reshape")


@pytest.mark.parametrize("limit", ["MAX_BYTES", "MAX_MANIFEST_BYTES"])
def test_what_is_too_large_to_load_is_never_saved(saved, limit, monkeypatch, tmp_path):
    opt = loads(saved)
    monkeypatch.setattr(container, limit, 300)
    assert_refused(saved, "too large")
    with pytest.raises(asktell.AskTellError, match="limit is 300"):
        opt.save(tmp_path / "run.ckpt")
    assert not list(tmp_path.iterdir())


def test_state_keeps_its_types_its_sharing_and_its_layout():
    shared, rng = np.arange(6.0).reshape(2, 3).T, np.random.default_rng(1)
    rng.integers(9, dtype=np.uint32)  # Half of a 64-bit word is left over.
    plain = [
        None,
        True,
        2**80,
        -0.0,
        np.inf,
        np.nan,
        "é",
        (1, [2]),
        {"array": 1},
        np.complex128(1j),
        np.True_,
    ]
    state, packer = Metadata(plain=plain, one=shared, other=shared, rng=rng), Packer()
    state.itself = state
    data = json.dumps(packer.pack(state), allow_nan=False)
    twin = Unpacker(packer.arrays(), None, State.kinds).unpack(json.loads(data))
    assert repr(twin.plain) == repr(plain)
    assert twin.itself is twin
    assert twin.one is twin.other
    assert (twin.one.strides, twin.one.flags.writeable) == (shared.strides, True)
    assert_array_equal(twin.one, shared)
    assert_array_equal(*(each.integers(2**30, size=3, dtype=np.uint32) for each in (twin.rng, rng)))


def test_code_is_no_state():
    with pytest.raises(TypeError, match="cannot hold a function"):
        Packer().pack(Metadata(rule=lambda: 0))


def test_two_kinds_of_state_cannot_share_a_name():
    with pytest.raises(TypeError, match="one name each"):
        type("Other", (State,), {}, tag="metadata")


def test_a_pickle_takes_what_a_checkpoint_cannot():
    opt = asktell.JDE([(0, 1)], budget=9)
    search = opt._ledger.search
    search.rule, search.seen = math.sqrt, np.zeros(2, dtype=np.float32)
    search.again = search.seen
    for twin in (pickle.loads(pickle.dumps(opt)), copy.deepcopy(opt)):
        other = twin._ledger.search
        assert other.rule is math.sqrt and other.again is other.seen is not search.seen


def test_a_pickle_of_a_newer_format_asks_for_an_upgrade():
    unpickle, (data, own_class), _ = asktell.JDE([(0, 1)], budget=9).__reduce__()
    with pytest.raises(asktell.AskTellError, match=r"version 99.*upgrade"):
        unpickle(data | {"version": 99, "unheard_of": 1}, own_class)

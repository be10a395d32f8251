"""What is stored changes only with a migration, and never with the name of a class or a module."""

import json
import pickle
import runpy
from pathlib import Path

import pytest
from numpy.testing import assert_array_equal

import asktell
from asktell.algorithms.de.jde import SelfAdaptingEvolution
from asktell.core.access import Checkpointer
from asktell.core.state import State
from asktell.storage.checkpoint import dumps, loads
from asktell.storage.checkpoint.migrations import parts_of
from asktell.storage.checkpoint.packing import Packer, Unpacker

HERE = Path(__file__).parent
MAKER = runpy.run_path(str(HERE / "make_layout.py"))


def test_the_layout_is_the_one_recorded_for_this_format():
    assert MAKER["layout"]() == json.loads(MAKER["STORED"].read_text()), MAKER["__doc__"]


def test_a_renamed_attribute_or_note_shows_in_the_layout():
    source = "class A:\n    b: int\n    def f(self):\n        self.c, self.d = Metadata(e=1), self.g"
    assert MAKER["stored_names"](source) == {"b", "c", "d", "metadata.e"}


def test_every_kind_of_state_has_a_tag():
    untagged = {kind.__name__ for kind in MAKER["own_kinds"]().values() if not kind.has_own_tag}
    assert not untagged


@pytest.mark.parametrize("path", sorted(HERE.glob("checkpoints/*.zip")), ids=lambda path: path.stem)
def test_a_migrated_checkpoint_has_only_todays_names(path):
    layout, packer = json.loads(MAKER["STORED"].read_text()), Packer()
    state = packer.pack(Checkpointer(asktell.load(path)).ledger)
    notes = {name.partition(".")[2] for names in layout.values() for name in names}
    for part in parts_of(Unpacker(packer.arrays(), None, None).unpack(state)):
        if part.tag not in packer.untagged:
            assert set(part) <= (notes if part.tag == "metadata" else set(layout[part.tag])), part.tag


@pytest.mark.parametrize(("write", "read"), [(dumps, loads), (pickle.dumps, pickle.loads)])
def test_a_class_may_be_renamed_and_moved(write, read, monkeypatch):
    opt = asktell.JDE([(0, 1)] * 2, budget=99, seed=1, population_size=5)
    opt.tell(opt.ask(), range(5))
    data = write(opt)
    assert not [
        name for name in (b"asktell.core", b"asktell.algorithms", b"JDE", b"Evolution") if name in data
    ]

    monkeypatch.delitem(State.kinds, "jde")
    renamed = type("Renamed", (SelfAdaptingEvolution,), {"__module__": "elsewhere"}, tag="jde")
    loaded = read(data)
    assert type(loaded._ledger.search) is renamed
    assert_array_equal(loaded.ask().x, opt.ask().x)

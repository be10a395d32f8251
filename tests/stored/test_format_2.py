"""The migration of `auto` from format 2 carries over all that its searches had found out."""

import json
from pathlib import Path

import pytest

from asktell.storage.checkpoint import container
from asktell.storage.checkpoint.migrations import migrate, parts_of
from asktell.storage.checkpoint.packing import Unpacker

HERE = Path(__file__).parent
LAYOUT = json.loads((HERE / "layout-3.json").read_text())
NAMES = ["trust-region", "grids", "noisy", "fit", "preselection", "descents", "neighbours", "front-on-models"]


def stored(name):
    """The ledger of a run of release 2, as plain parts."""
    with (HERE / "release_2" / f"{name}.zip").open("rb") as file:
        _, content, arrays = container.read(file, name)
    return Unpacker(arrays, None, None).unpack(content["state"])


def tagged(ledger, tag):
    return [part for part in parts_of(ledger) if part.tag == tag]


@pytest.mark.parametrize("name", NAMES)
def test_each_part_has_todays_attributes(name):
    migrate(2, "auto", ledger := stored(name))
    for part in (part for part in parts_of(ledger) if part.tag.startswith("auto")):
        assert set(part) <= set(LAYOUT[part.tag]), part.tag
        if "descent" not in part.tag:  # A descent gains attributes as it goes.
            assert set(part) >= {each for each in LAYOUT[part.tag] if "." not in each}, part.tag


@pytest.mark.parametrize(
    ("flags", "evidence"),
    [
        ([], "none"),
        (["is_parallel"], "irregular"),
        (["has_failures"], "irregular"),
        (["is_rough", "has_failures"], "rough"),
    ],
)
def test_the_flags_become_the_evidence_of_one_policy(flags, evidence):
    allocator = (ledger := stored("descents"))["search"]
    allocator["incumbent"].update(
        {name: name in flags for name in ("is_parallel", "has_failures", "is_rough")}
    )
    allocator["incumbent"]["spent_on_models"] = 17
    migrate(2, "auto", ledger)
    (policy,) = tagged(ledger, "auto.policy")
    assert (policy["evidence"], policy["spent_on_models"]) == (evidence, 17)


@pytest.mark.parametrize("is_set", [False, True])
def test_the_members_take_over_their_own_flags(is_set):
    ledger = stored("descents")
    (cma,), (refinement,) = tagged(ledger, "auto.bipop-cma"), tagged(ledger, "auto.refinement")
    ledger["search"]["incumbent"].update(needs_refinement=is_set, finder=cma if is_set else None)
    refinement["checked_at"] = 10 if is_set else 0
    migrate(2, "auto", ledger)
    assert (cma["found_best_basin"], refinement["is_due"]) == (is_set, is_set)
    assert refinement["next_check"] == (10 + 15 * 5 if is_set else 0)


@pytest.mark.parametrize(("name", "stage"), [("neighbours", "neighbours"), ("trust-region", "minimise")])
def test_a_run_keeps_its_stage(name, stage):
    migrate(2, "auto", ledger := stored(name))
    assert ledger["search"]["refinement"]["stage"] == stage


def test_a_trust_region_keeps_what_it_knew_of_the_noise():
    ledger = stored("noisy")
    before = dict(search := tagged(ledger, "auto.refinement")[0]["search"])
    migrate(2, "auto", ledger)
    assert search["noise"]["level"] == before["noise"] > 0 and search["follows_best_point"]
    assert search["noise"]["roughness"] is before["roughness"]

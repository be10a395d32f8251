"""Each rule for resuming a study after a change."""

from pathlib import Path

import pytest

import asktell
from asktell.study.changes import Effect, effect_of_optimiser, effect_of_problem

LIMIT = {"min": None, "max": 1}
SIMULATED = {"limits": {"a": LIMIT, "b": LIMIT}, "command": ["solve"], "outputs": {}, "constraints": {}}
TOLD = {"limits": {"a": LIMIT, "b": LIMIT}, "constraints": {}}
NEW_AIM = Effect.NEW_READING | Effect.NEW_AIM


@pytest.mark.parametrize(
    ("before", "change", "effect"),
    [
        (SIMULATED, {"command": ["other"]}, Effect.NEW_OUTPUT),
        (SIMULATED, {"outputs": {"mass": None}}, Effect.NEW_READING),
        (SIMULATED, {"fail_if": ["diverged"]}, NEW_AIM),
        (SIMULATED, {"limits": {"a": LIMIT}}, NEW_AIM | Effect.NEW_LIMITS),
        (SIMULATED, {"constraints": {"a": None}}, NEW_AIM),
        (TOLD, {"constraints": {"a": None}}, NEW_AIM | Effect.NEW_OUTPUT),
        (TOLD | {"popsize": 15}, {"popsize": 20}, Effect.NEW_OUTPUT),
    ],
)
def test_a_changed_problem_needs_force_and_has_its_effect(before, change, effect):
    with pytest.raises(asktell.AskTellError, match=f"obtained otherwise: {next(iter(change))}"):
        effect_of_problem(before, before | change, Path("study"), force=False)
    assert effect_of_problem(before, before | change, Path("study"), force=True) == effect


@pytest.mark.parametrize(
    ("before", "now"),
    [
        (SIMULATED, SIMULATED | {"tables": {}, "fail_if": [], "formulas": {}}),  # Release 1 stored none.
        (TOLD, SIMULATED | {"fail_if": ["diverged"]}),
        (SIMULATED, TOLD),
    ],
)
def test_what_only_one_description_can_speak_of_is_no_change(before, now):
    assert effect_of_problem(before, now, Path("study"), force=False) == Effect.NONE


def test_force_changes_the_search_but_never_what_the_rows_mean():
    def effect(space, force, **options):
        stored, opt = asktell.DE({"x": (0, 1)}, budget=9, seed=1), asktell.DE(space, budget=20, **options)
        return effect_of_optimiser(stored, opt, Path("study"), force)

    assert effect({"x": (0, 1)}, False, seed=1) == Effect.NONE
    assert effect({"x": (0, 2)}, True, seed=1) == Effect.NEW_SEARCH | Effect.NEW_AIM
    with pytest.raises(asktell.AskTellError, match="seed was 1 and is now 2"):
        effect({"x": (0, 1)}, False, seed=2)
    with pytest.raises(asktell.AskTellError, match="maximize was False"):
        effect({"x": (0, 1)}, True, seed=1, maximize=True)

"""How the sampler's optimiser is stored: a snapshot, and a delta for each trial since."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

optuna = pytest.importorskip("optuna")

from optuna.storages.journal import JournalFileBackend, JournalStorage  # noqa: E402

from asktell.adapters.optuna import AskTellSampler, _delta, _storage  # noqa: E402

optuna.logging.set_verbosity(optuna.logging.ERROR)

PIECES = st.lists(st.binary(max_size=60) | st.just(bytes(40)), min_size=1, max_size=6)


@settings(derandomize=True, deadline=None)
@given(PIECES, st.lists(st.integers(0, 5)), st.lists(st.integers(0, 5)))
def test_a_delta_gives_the_new_bytes_however_the_old_were_rearranged(pieces, before, after):
    old, new = (b"".join(pieces[index % len(pieces)] for index in order) for order in (before, after))
    assert _delta.apply(old, _delta.encode(old, new)) == new


def test_a_delta_is_about_as_large_as_what_is_new():
    old, fresh = np.random.default_rng(1).bytes(100_000), np.random.default_rng(2).bytes(500)
    assert len(_delta.encode(old, old[60_001:] + fresh + old[7:50_000])) < 560


def versions(count, changed=40):
    rng = np.random.default_rng(0)
    data = rng.bytes(500)
    for _ in range(count):
        yield (data := data[changed:] + rng.bytes(changed))


def replace(study, data):
    """Store new bytes as a trial does, and return the earlier ones."""
    earlier = (shared := _storage.SharedState(study)).read()
    shared.write(data)
    return earlier


@pytest.mark.parametrize("part_length", [4, 88, 60_000])
def test_each_version_is_read_back_and_a_database_does_not_grow(part_length, monkeypatch):
    monkeypatch.setattr(_storage, "_PART_LENGTH", part_length)
    study, written = optuna.create_study(), list(versions(300))
    assert [replace(study, data) for data in written] == [None, *written[:-1]]
    assert sum(map(len, study._storage.get_study_system_attrs(study._study_id).values())) < 8000


@pytest.mark.parametrize("parts_written", [0, 1, 2])
def test_a_write_that_is_cut_short_never_gives_other_bytes(parts_written, monkeypatch):
    monkeypatch.setattr(_storage, "_PART_LENGTH", 100)
    study, latest, losses = optuna.create_study(), None, 0
    store = study._storage.set_study_system_attr

    def store_until_killed(*arguments):
        if not allowed:
            raise KeyboardInterrupt
        store(*arguments)
        allowed.pop()

    for data in versions(60, changed=200):
        allowed = [True] * parts_written
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(study._storage, "set_study_system_attr", store_until_killed)
            replace(study, data[::-1][:250] + data[250:])
        found = replace(study, data)
        assert found in (latest, None)
        latest, losses = data, losses + (found is None)
    assert losses <= 5  # Only a snapshot overwrites anything that is in use.


def test_the_journal_grows_linearly_and_stays_within_three_times_that_of_tpe(tmp_path):
    def objective(trial):
        x = np.array([trial.suggest_float(f"x{axis}", -5, 5) for axis in range(10)])
        return float(100 * np.sum((x[1:] - x[:-1] ** 2) ** 2) + np.sum((1 - x) ** 2))

    def sizes(sampler):
        path = tmp_path / type(sampler).__name__
        study = optuna.create_study(storage=JournalStorage(JournalFileBackend(str(path))), sampler=sampler)
        for _ in range(2):
            study.optimize(objective, n_trials=40)
            yield path.stat().st_size

    (half, whole), (_, tpe) = sizes(AskTellSampler(seed=1)), sizes(optuna.samplers.TPESampler(seed=1))
    assert whole < 3 * tpe and whole < 2.2 * half

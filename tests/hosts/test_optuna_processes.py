"""Real processes on one storage, of which one is killed."""

import multiprocessing
import os
import signal

import pytest

optuna = pytest.importorskip("optuna")

from optuna.storages.journal import JournalFileBackend, JournalStorage  # noqa: E402
from optuna.trial import TrialState  # noqa: E402

from asktell.adapters.optuna import AskTellSampler, _storage  # noqa: E402

pytestmark = pytest.mark.skipif(not hasattr(os, "fork"), reason="A fork saves each process its imports.")
optuna.logging.set_verbosity(optuna.logging.ERROR)


def open_study(path):
    if path.suffix == ".db":
        storage = optuna.storages.RDBStorage(f"sqlite:///{path}", {"connect_args": {"timeout": 100}})
    else:
        storage = JournalStorage(JournalFileBackend(str(path)))
    sampler = AskTellSampler(budget=40, seed=1)
    return optuna.create_study(storage=storage, study_name="valley", sampler=sampler, load_if_exists=True)


def valley(trial):
    y, x = trial.suggest_float("y", -2, 2), trial.suggest_float("x", -2, 2)
    return (x - 1) ** 2 + 5 * (x - y - 0.5) ** 2


def run_processes(*works):
    processes = [multiprocessing.get_context("fork").Process(target=work) for work in works]
    for process in processes:
        process.start()
    for process in processes:
        process.join()
    return [process.exitcode for process in processes]


@pytest.mark.parametrize("name", ["study.db", "study.journal"])
def test_processes_with_one_seed_share_one_search_and_outlive_a_kill(name, tmp_path, monkeypatch):
    monkeypatch.setattr(_storage, "_EXPIRY", 100)  # However slow the machine, no lock expires.
    path, together = tmp_path / name, multiprocessing.get_context("fork").Barrier(3)
    open_study(path)

    def in_step(trial):
        value = valley(trial)
        together.wait(timeout=100)
        return value

    def killed(trial):
        valley(trial)
        os.kill(os.getpid(), signal.SIGKILL)

    assert run_processes(*[lambda: open_study(path).optimize(in_step, n_trials=6)] * 3) == [0] * 3
    assert run_processes(lambda: open_study(path).optimize(killed)) == [-signal.SIGKILL]
    (study := open_study(path)).optimize(valley, n_trials=20)
    assert [trial.number for trial in study.trials if trial.state != TrialState.COMPLETE] == [18]
    assert len({(trial.params["x"], trial.params["y"]) for trial in study.trials}) == 39
    assert study.best_value < 1e-4


def test_the_lock_of_a_killed_process_expires(tmp_path, monkeypatch):
    monkeypatch.setattr(_storage, "_EXPIRY", 0.2)
    path = tmp_path / "study.journal"
    open_study(path).optimize(valley, n_trials=3)

    def killed_while_sampling():
        _storage.SharedState.write = lambda self, data: os.kill(os.getpid(), signal.SIGKILL)
        open_study(path).optimize(valley)

    assert run_processes(killed_while_sampling) == [-signal.SIGKILL]
    (study := open_study(path)).optimize(valley, n_trials=2)
    assert [trial.number for trial in study.trials if trial.state != TrialState.COMPLETE] == [3]


def test_resuming_from_the_storage_alone_gives_the_trials_of_a_run_that_never_stopped(tmp_path):
    path = tmp_path / "study.db"
    for _ in range(2):
        assert run_processes(lambda: open_study(path).optimize(valley, n_trials=7)) == [0]
    whole = optuna.create_study(sampler=AskTellSampler(budget=40, seed=1))
    whole.optimize(valley, n_trials=14)
    assert [trial.params for trial in open_study(path).trials] == [trial.params for trial in whole.trials]

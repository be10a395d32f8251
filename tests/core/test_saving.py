"""`save` leaves the old file or the new one, whatever happens meanwhile."""

import errno
import os
import stat
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import asktell

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals, limits and files")

KILLED = """
import os, signal, asktell

opt = asktell.load("run.ckpt")
while True:
    opt.tell(opt.ask(1), 1.0)
    opt.save("run.ckpt")
    os.fsync = lambda file: os.kill(os.getpid(), signal.SIGKILL)
"""

FULL_DISK = """
import resource, asktell

opt = asktell.load("run.ckpt")
opt.extend(1)
resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))
try:
    opt.save("run.ckpt")
except OSError as error:
    print(error.errno, error.filename)
"""


@pytest.fixture
def opt():
    return asktell.JDE([(-1, 2)] * 100, budget=10**6, seed=1, population_size=1000)


@pytest.fixture
def path(opt, tmp_path):
    opt.save(tmp_path / "run.ckpt")
    return tmp_path / "run.ckpt"


def killed_while_it_writes(folder, preamble=""):
    """Kill a process whose new checkpoint is written, but not yet in its place."""
    subprocess.run([sys.executable, "-c", preamble + KILLED], cwd=folder, timeout=120)
    assert asktell.load(folder / "run.ckpt").evaluations == 1


@posix_only
def test_a_kill_in_the_middle_of_a_save_loses_nothing_that_was_saved(opt, path):
    killed_while_it_writes(path.parent)
    opt.tell(opt.ask(1), 1.0)
    assert_array_equal(asktell.load(path).ask().x, opt.ask().x)


def test_a_kill_leaves_no_temporary_file(path):
    try:
        os.close(os.open(path.parent, os.O_TMPFILE | os.O_WRONLY))
    except (AttributeError, OSError):
        pytest.skip("This disk has no files without names.")
    killed_while_it_writes(path.parent)
    assert list(path.parent.iterdir()) == [path]


@posix_only
def test_on_other_disks_the_next_save_removes_it_and_nothing_else(opt, path):
    (other := path.with_name(".run.ckpt.mine.tmp")).touch()
    killed_while_it_writes(path.parent, "import os; vars(os).pop('O_TMPFILE', None)")
    assert len(list(path.parent.iterdir())) == 3
    opt.save(path)
    assert set(path.parent.iterdir()) == {path, other}


@posix_only
def test_a_save_under_another_name_removes_it_once_it_is_idle(opt, path):
    killed_while_it_writes(path.parent, "import os; vars(os).pop('O_TMPFILE', None)")
    (leftover,) = path.parent.glob(".*")
    (foreign := path.with_name(".notes.0123abcd.tmp")).touch()
    opt.save(path.with_name("run-2.ckpt"))
    assert leftover.exists()
    for each in (leftover, foreign):
        os.utime(each, (0, 0))
    opt.save(path.with_name("run-3.ckpt"))
    assert list(path.parent.glob(".*")) == [foreign]


@posix_only
def test_a_leftover_of_release_2_is_removed_even_by_a_save_that_finds_the_disk_full(path):
    path.with_name(".run.ckpt.0123abcd.tmp").touch()
    subprocess.check_output([sys.executable, "-c", FULL_DISK], cwd=path.parent, timeout=120)
    assert list(path.parent.iterdir()) == [path]


def test_a_save_that_another_overtakes_still_succeeds(opt, path, monkeypatch):
    def overtaken(source, target):
        monkeypatch.undo()
        asktell.JDE([(0, 1)], budget=1).save(path)
        os.replace(source, target)

    monkeypatch.setattr(os, "replace", overtaken)
    opt.save(path)
    assert asktell.load(path).budget == opt.budget and list(path.parent.iterdir()) == [path]


@posix_only
def test_a_full_disk_leaves_the_old_file_and_no_other(path):
    before = path.read_bytes()
    said = subprocess.check_output([sys.executable, "-c", FULL_DISK], cwd=path.parent, text=True, timeout=120)
    assert said.split() == [str(errno.EFBIG), "run.ckpt"]
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


@posix_only
def test_the_data_reach_the_disk_before_the_rename_and_the_rename_after(opt, path, monkeypatch):
    old, synced = path.stat().st_ino, []
    monkeypatch.setattr(os, "fsync", lambda file: synced.append((os.fstat(file), path.stat().st_ino)))
    opt.save(path)
    (data, then), (folder, later) = synced
    assert (data.st_size, then) == (path.stat().st_size, old)
    assert (folder.st_ino, later) == (path.parent.stat().st_ino, data.st_ino)


def test_a_missing_folder_is_reported_under_the_given_name(opt, tmp_path):
    with pytest.raises(FileNotFoundError) as caught:
        opt.save(tmp_path / "absent" / "run.ckpt")
    assert caught.value.filename == str(tmp_path / "absent" / "run.ckpt")


@pytest.mark.parametrize("name", ["no suffix", "résumé 1.5.npz", "é" * 120])
def test_the_file_gets_exactly_the_given_name(opt, tmp_path, name):
    opt.save(str(tmp_path / name))
    assert os.listdir(tmp_path) == [name]


@posix_only
def test_saving_again_keeps_a_link_and_the_permissions(opt, path):
    link = path.with_name("latest")
    link.symlink_to(path)
    path.chmod(0o600)
    opt.extend(np.int64(1))
    opt.save(link)
    assert link.is_symlink()
    assert stat.S_IMODE(path.stat().st_mode) == 0o600
    assert asktell.load(path).budget == opt.budget


@posix_only
def test_only_an_ordinary_file_is_replaced(opt, tmp_path):
    os.mkfifo(tmp_path / "pipe")
    for path in (tmp_path / "pipe", tmp_path):
        with pytest.raises(asktell.AskTellError, match="not an ordinary file"):
            opt.save(path)
    assert (tmp_path / "pipe").is_fifo()

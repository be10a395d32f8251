"""The user's options for `sbatch`."""

import re
from collections.abc import Sequence

from asktell.core.errors import InvalidValue, show

_FINDS_JOBS = "asktell finds its jobs again by their name and their comment"
_IN_THE_RUN = "each job works and logs in its run directory"
_ONE_JOB = "each simulation is one job, which asktell submits and follows itself"
#: Long name: its letter, and why it cannot be given.
_RESERVED = {
    "job-name": ("J", _FINDS_JOBS),
    "comment": ("", _FINDS_JOBS),
    "chdir": ("D", _IN_THE_RUN),
    "output": ("o", _IN_THE_RUN),
    "error": ("e", _IN_THE_RUN),
    "array": ("a", _ONE_JOB),
    "wrap": ("", _ONE_JOB),
    "wait": ("W", _ONE_JOB),
    "quiet": ("Q", _ONE_JOB),
    "test-only": ("", _ONE_JOB),
    "requeue": ("", "asktell submits a lost job again itself, in a fresh directory"),
    "clusters": ("M", "squeue and scancel must know the cluster too, as they do from SLURM_CLUSTERS"),
}


def checked_options(words: Sequence[str]) -> list[str]:
    """One word for each option, since `sbatch` would run any other word as the job's script."""
    options: list[str] = []
    for word in words:
        if re.match(r"--?[A-Za-z][\w-]*\s", word):
            raise InvalidValue(
                f'{show(word)} has a blank after the option. Write it like "--time=2:00:00" or "-pshort".'
            )
        if re.match(r"--?[A-Za-z]", word):
            _refuse_if_reserved(word)
            options.append(word)
        elif word and options and re.fullmatch(r"-\w|--[\w-]+", options[-1]):
            options[-1] += f"={word}" if options[-1].startswith("--") else word
        else:
            raise InvalidValue(f'{show(word)} is no option of sbatch. Those look like "--time=2:00:00".')
    return options


def _refuse_if_reserved(word: str) -> None:
    for name, (letter, reason) in _RESERVED.items():
        # sbatch takes any beginning of a long name for the whole.
        if f"--{name}".startswith(word.partition("=")[0]) or word[1] == letter:
            raise InvalidValue(f"Leave out {show(word)}: {reason}.")

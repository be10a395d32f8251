"""The programs of a simulation: finding them and their scripts, and seeing why one would not start."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path, PurePath

from asktell import system
from asktell.core.errors import InvalidValue, show
from asktell.simulator.templates import Template

_SCRIPTS = {".py", ".sh", ".bash", ".jl", ".r", ".m", ".js", ".pl", ".rb", ".lua", ".tcl", ".awk", ".jar"}
_SHELL_SCRIPTS = {".sh", ".bash", ".csh", ".ksh", ".zsh"}
_SHELLS = {"sh", "bash", "dash", "ksh", "zsh", "csh", "tcsh"}
# The system takes the carriage return for a part of the interpreter's name.
_CRLF_INTERPRETER = re.compile(rb"#! *(?:\S*/env +)?\S+\r+\n")
CRLF_CURE = "has Windows line ends (CRLF). Save it with Unix ones (LF), as dos2unix does."


@dataclass
class Command:
    """One program of a simulation. `as_written` is its command as the study file has it."""

    as_written: Sequence[str]
    words: list[Template]
    stdin: str | None = None
    is_built: bool = False  # By an earlier step, in the run directory.

    @property
    def script(self) -> str:
        """The name of what the program would run if it were an interpreter."""
        return PurePath(next((word for word in self.as_written[1:] if not word.startswith("-")), "")).name


def is_script(word: str) -> bool:
    return PurePath(word).suffix.lower() in _SCRIPTS


def is_path(word: str) -> bool:
    return bool(os.path.dirname(word))


def find_program(word: str, base: Path, search_path: str | None) -> str | None:
    """A program's name if it is on the PATH, else its path if it is beside the study file, else None."""
    if not is_path(word) and system.which(word, search_path):
        return word
    return system.program_at(str(base / word))


def refuse_missing(word: str, base: Path) -> InvalidValue:
    where = f"at {base / word}" if is_path(word) else "on the PATH or beside the study file"
    hint = " Give each argument as a string of its own." if " " in word else ""
    return InvalidValue(f"The program {show(word)} was not found {where}: No such file.{hint}")


def check_program(word: str, path: Path) -> None:
    if cure := system.why_not_runnable(path):
        raise InvalidValue(f"The program {show(word)} is not executable. {cure}")


def head_of(path: Path) -> bytes:
    """The start of a program, if it may be read as well as run."""
    if not os.access(path, os.R_OK):
        return b""
    with path.open("rb") as file:
        return file.read(500)


def cannot_start(script: bytes) -> bool:
    return _CRLF_INTERPRETER.match(script) is not None


def has_harmful_crlf(name: str, script: bytes, steps: Sequence[Command]) -> bool:
    """Whether a file has CRLF line ends and is a script that minds them, as a shell's does."""
    name = PurePath(name).name
    programs = [step.as_written[0] for step in steps if step.script == name]
    if PurePath(name).suffix.lower() in _SHELL_SCRIPTS or any(
        PurePath(each).name in _SHELLS for each in programs
    ):
        return b"\r\n" in script
    return not programs and re.match(rb"#![^\n]*\r\n", script) is not None

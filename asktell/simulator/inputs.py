"""What goes into a simulation: its command, and the files of its run directory."""

import hashlib
import json
import os
import shutil
import stat
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path, PurePath
from typing import Any

from asktell.core.errors import InvalidValue, show
from asktell.simulator.readers import STDERR, STDOUT
from asktell.simulator.templates import Template
from asktell.simulator.text import read_at_most

PARAMS = "params.json"
MAX_TEMPLATE_BYTES = 64 << 20
_MAX_SCRIPT_BYTES = 1 << 20
_SCRIPTS = {".py", ".sh", ".bash", ".jl", ".r", ".m", ".js", ".pl", ".rb", ".lua", ".tcl", ".awk", ".jar"}


@dataclass
class Inputs:
    """Files go by their place in the run directory. `base` is the directory that paths are relative to."""

    base: Path
    command: list[Template] = field(default_factory=list)
    templates: dict[str, Template] = field(default_factory=dict)
    files: dict[str, Path] = field(default_factory=dict)
    _modes: dict[str, int] = field(default_factory=dict)
    _stated_command: Sequence[str] = ()

    def add_file(self, name: str, study: Path) -> None:
        place, source = self._locate(name, self.files)
        if study.resolve().is_relative_to(source.resolve()):
            raise InvalidValue(
                f"{show(name)} holds the study's own directory, so it would be copied into itself. "
                "List the files that the simulator needs."
            )
        self.files[place] = source

    def add_template(self, name: str) -> None:
        """Read a template now, so that an edit cannot reach a study that is running."""
        place, source = self._locate(name, self.templates)
        self.templates[place] = Template.from_bytes(read_at_most(source, MAX_TEMPLATE_BYTES))
        self._modes[place] = stat.S_IMODE(source.stat().st_mode) | stat.S_IWUSR

    def set_command(self, words: Sequence[str], *, runs_here: bool) -> None:
        """Call this after the files are added. The program is checked only if it `runs_here`."""
        self._stated_command = words
        self.command = [Template(word) for word in words]
        self.command[1:] = [Template(self._script(word)) for word in words[1:]]
        if "{{" not in words[0]:
            self.command[0] = Template(self._program(words[0], runs_here))

    def write(self, directory: Path, params: Mapping[str, Any]) -> None:
        # Links are copied as what they point to, so that no template is written through one.
        for place, source in self.files.items():
            (directory / place).parent.mkdir(parents=True, exist_ok=True)
            if source.is_dir():
                shutil.copytree(source, directory / place, dirs_exist_ok=True)
            else:
                shutil.copy2(source, directory / place)
        for place, template in self.templates.items():
            target = directory / place
            target.parent.mkdir(parents=True, exist_ok=True)
            target.unlink(missing_ok=True)
            target.write_bytes(template.fill_bytes(params))
            target.chmod(self._modes[place])
        (directory / PARAMS).write_text(json.dumps(params, indent=2) + "\n")

    def arguments(self, params: Mapping[str, Any]) -> list[str]:
        program, *rest = (word.fill(params) for word in self.command)
        return [self._program(program, check=False), *rest]

    def describe(self) -> dict[str, Any]:
        """What must stay the same when a study is resumed. It holds no path, so a study can be moved."""
        digests = {
            place: hashlib.sha256(template.text.encode(errors="surrogateescape")).hexdigest()
            for place, template in self.templates.items()
        }
        return {"command": list(self._stated_command), "templates": digests}

    def may_read_params(self) -> bool:
        """Whether the command, a template or a script names params.json."""
        texts = (each.text for each in (*self.command, *self.templates.values()))
        return any(PARAMS in text for text in texts) or any(
            PARAMS.encode() in path.read_bytes() for path in self._small_files()
        )

    def left_behind(self) -> list[str]:
        """Arguments that name a file beside the study file which the simulator will not find."""
        words = (word.text for word in self.command[1:] if not os.path.isabs(word.text))
        return [word for word in words if os.path.isfile(self.base / word) and not self._is_copied(word)]

    def _small_files(self) -> Iterator[Path]:
        named = (Path(word.text) for word in self.command if os.path.isabs(word.text))
        for source in (*named, *self.files.values()):
            for path in source.glob("*") if os.path.isdir(source) else [source]:
                if os.path.isfile(path) and os.access(path, os.R_OK):
                    yield from [path] if path.stat().st_size <= _MAX_SCRIPT_BYTES else []

    def _locate(self, name: str, taken: Collection[str]) -> tuple[str, Path]:
        """The place and the source of a file. One from outside `base` keeps only its last name."""
        relative = PurePath(os.path.normpath(os.path.expanduser(name)))
        source = Path(os.path.normpath(self.base / relative))
        place = relative.as_posix() if stays_inside(relative) else source.name
        if not os.path.exists(source):
            raise InvalidValue(f"{show(name)} does not exist. Paths are relative to the study file.")
        if place in (PARAMS, STDOUT, STDERR) or place in taken:
            raise InvalidValue(f"Each run directory already has a {place}. Rename {show(name)}.")
        return place, source

    def _source_of(self, word: str) -> Path | None:
        """The original of what `word` names in a run directory, if it is copied there."""
        path = PurePath(os.path.normpath(word))
        for place, source in self.files.items():
            if path.is_relative_to(place):
                return source / path.relative_to(place)
        return None

    def _is_copied(self, word: str) -> bool:
        return os.path.normpath(word) in self.templates or self._source_of(word) is not None

    def _script(self, word: str) -> str:
        """A script beside the study file runs from there. No other file does, as it may be an output."""
        is_script = PurePath(word).suffix.lower() in _SCRIPTS and not self._is_copied(word)
        return str(self.base / word) if is_script and os.path.isfile(self.base / word) else word

    def _program(self, word: str, check: bool) -> str:
        word = os.path.expanduser(word)
        if self._is_copied(word):
            return os.path.join(".", word)
        if "/" not in word and shutil.which(word):
            return word
        path = self.base / word
        if check and not os.path.isfile(path):
            where = f"at {path}" if "/" in word else "on the PATH or beside the study file"
            hint = " Give each argument as a string of its own." if " " in word else ""
            raise InvalidValue(f"The program {show(word)} was not found {where}: No such file.{hint}")
        if check and not os.access(path, os.X_OK):
            raise InvalidValue(
                f"The program {show(word)} is not executable. Use chmod +x, or put its interpreter first."
            )
        return str(path) if "/" in word or os.path.isfile(path) else word


def stays_inside(path: PurePath) -> bool:
    return not path.is_absolute() and ".." not in path.parts

"""What goes into a simulation: its commands, their environment, and the files of its run directory."""

import hashlib
import json
import os
import shutil
import stat
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path, PurePath
from typing import Any

from asktell import system
from asktell.core.errors import InvalidValue, show
from asktell.simulator import programs
from asktell.simulator.logs import STDERR, STDOUT
from asktell.simulator.programs import Command
from asktell.simulator.run_output import PARAMS
from asktell.simulator.templates import Filled, Template, Unfillable
from asktell.simulator.text import read_at_most

MAX_TEMPLATE_BYTES = 64 << 20
_MAX_SCRIPT_BYTES = 1 << 20
_CLOCK_TICK_SECONDS = 2  # The coarsest that a file system keeps times in.


@dataclass
class Inputs:
    """Files go by their place in the run directory. `base` is the directory that paths are relative to."""

    base: Path
    steps: list[Command] = field(default_factory=list)
    env: dict[str, Template] = field(default_factory=dict)
    templates: dict[str, Template] = field(default_factory=dict)
    files: dict[str, Path] = field(default_factory=dict)
    _modes: dict[str, int] = field(default_factory=dict)

    def add_file(self, name: str, study: Path) -> None:
        place, source = self._locate(name, self.files)
        if Path(os.path.realpath(study)).is_relative_to(os.path.realpath(source)):
            raise InvalidValue(
                f"{show(name)} holds the study's own directory, so it would be copied into itself. "
                "List the files that the simulator needs."
            )
        self.files[place] = source

    def add_template(self, name: str) -> str:
        """Read a template now, so that an edit cannot reach a study that is running. Returns its place."""
        place, source = self._locate(name, self.templates)
        self.templates[place] = Template.from_bytes(read_at_most(source, MAX_TEMPLATE_BYTES))
        self._modes[place] = stat.S_IMODE(source.stat().st_mode) | stat.S_IWUSR
        return place

    def add_step(self, words: Sequence[str], stdin: str | None, *, runs_here: bool) -> None:
        """Call this after files and `env` are added. The program is checked only if it `runs_here`."""
        step = Command(words, [Template(words[0]), *(Template(self._script(word)) for word in words[1:])])
        step.is_built = self._is_named_earlier(words[0])
        step.stdin = None if stdin is None else self._standard_input(stdin)
        self.steps.append(step)
        if runs_here and not step.is_built and "{{" not in words[0] + self._search_path():
            self._check_program(os.path.expanduser(words[0]))
            program = self._program(os.path.expanduser(words[0]), self._search_path() or None)
            if problem := system.why_not_passable([program, *(each for each in words if "{{" not in each)]):
                raise InvalidValue(problem)

    def all_templates(self) -> Iterator[tuple[str, Template]]:
        """Each text that may hold placeholders, with the name of its file or its key."""
        yield from self.templates.items()
        key = "steps" if len(self.steps) > 1 else "command"
        yield from ((key, word) for step in self.steps for word in step.words)
        yield from ((f"env.{name}", value) for name, value in self.env.items())

    def write(self, directory: Path, params: Mapping[str, Any], filled: Mapping[str, Filled]) -> None:
        # Links are copied as what they point to, so that no template is written through one.
        for place, source in self.files.items():
            (directory / place).parent.mkdir(parents=True, exist_ok=True)
            if source.is_dir():
                shutil.copytree(source, directory / place, dirs_exist_ok=True)
            else:
                shutil.copy2(source, directory / place)
        for place, template in filled.items():
            target = directory / place
            target.parent.mkdir(parents=True, exist_ok=True)
            target.unlink(missing_ok=True)
            target.write_bytes(template.data)
            target.chmod(self._modes[place])
        (directory / PARAMS).write_text(json.dumps(params, indent=2) + "\n")

    def backdate(self, directory: Path, places: Collection[str]) -> None:
        """Date templates and params.json back alike, so that any writing to a template shows in its time."""
        earlier = int(os.path.getmtime(directory / PARAMS)) - _CLOCK_TICK_SECONDS
        for place in (PARAMS, *places) if places else ():
            os.utime(directory / place, (earlier, earlier))

    def environment(self, scope: Mapping[str, Any]) -> dict[str, str]:
        return {name: value.fill(scope) for name, value in self.env.items()}

    def commands(self, scope: Mapping[str, Any]) -> list[tuple[list[str], str | None]]:
        """Each step's arguments, and the file that is its standard input."""
        search_path = self.environment(scope).get("PATH")
        commands = []
        for step in self.steps:
            program, *rest = (word.fill(scope) for word in step.words)
            program = program if step.is_built else self._program(os.path.expanduser(program), search_path)
            if problem := system.why_not_passable([program, *rest]):
                raise Unfillable(problem)
            commands.append(([program, *rest], step.stdin))
        return commands

    def describe(self) -> dict[str, Any]:
        """What must stay the same when a study is resumed. It holds no path, so a study can be moved."""
        digests = {
            place: hashlib.sha256(template.text.encode(errors="surrogateescape")).hexdigest()
            for place, template in self.templates.items()
        }
        setup: dict[str, Any] = {f"env.{name}": value.text for name, value in self.env.items()}
        for number, step in enumerate(self.steps, 1):
            setup |= {f"step {number}": list(step.as_written)} if number > 1 else {}
            setup |= {f"stdin of step {number}": step.stdin} if step.stdin else {}
        return {"command": list(self.steps[0].as_written), "templates": digests, "setup": setup}

    def may_read_params(self) -> bool:
        """Whether a command, a template or a script names params.json."""
        return any(PARAMS in each.text for _, each in self.all_templates()) or any(
            PARAMS.encode() in path.read_bytes() for path in self._small_files()
        )

    def left_behind(self) -> list[str]:
        """Arguments that name a file beside the study file which the simulator will not find."""
        words = (word.text for step in self.steps for word in step.words[1:] if not os.path.isabs(word.text))
        return [word for word in words if os.path.isfile(self.base / word) and not self._is_copied(word)]

    def scripts_with_crlf(self) -> list[str]:
        scripts = {
            path.name: path.read_bytes() for path in self._small_files() if path.name not in self.templates
        }
        scripts |= {place: each.text.encode(errors="replace") for place, each in self.templates.items()}
        return [
            name for name, script in scripts.items() if programs.has_harmful_crlf(name, script, self.steps)
        ]

    def _small_files(self) -> Iterator[Path]:
        words = [word.text for step in self.steps for word in step.words[1:]]
        words += [self._program(os.path.expanduser(step.as_written[0]), None) for step in self.steps]
        for source in (*(Path(word) for word in words if os.path.isabs(word)), *self.files.values()):
            for path in source.glob("*") if os.path.isdir(source) else [source]:
                if os.path.isfile(path) and os.access(path, os.R_OK):
                    yield from [path] if path.stat().st_size <= _MAX_SCRIPT_BYTES else []

    def _locate(self, name: str, taken: Collection[str]) -> tuple[str, Path]:
        """The place and the source of a file. One from outside `base` keeps only its last name."""
        place, source = self._place_of(name)
        if not os.path.exists(source):
            raise InvalidValue(f"{show(name)} does not exist. Paths are relative to the study file.")
        if place in (PARAMS, STDOUT, STDERR) or place in taken:
            raise InvalidValue(f"Each run directory already has a {place}. Rename {show(name)}.")
        return place, source

    def _place_of(self, name: str) -> tuple[str, Path]:
        relative = PurePath(os.path.normpath(os.path.expanduser(name)))
        source = Path(os.path.normpath(self.base / relative))
        return relative.as_posix() if stays_inside(relative) else source.name, source

    def _standard_input(self, name: str) -> str:
        """Its place in the run directory. A file beside the study file that is not listed is a template."""
        place, source = self._place_of(name)
        if place == PARAMS or self._is_copied(place):
            return place
        is_made_by_a_step = self.steps and not os.path.exists(source) and stays_inside(PurePath(name))
        return place if is_made_by_a_step else self.add_template(name)

    def _source_of(self, word: str) -> Path | None:
        """The original of what `word` names in a run directory, if it is copied there."""
        path = PurePath(os.path.normpath(word))
        for place, source in self.files.items():
            if path.is_relative_to(place):
                return source / path.relative_to(place)
        return None

    def _is_copied(self, word: str) -> bool:
        return _as_place(word) in self.templates or self._source_of(word) is not None

    def _is_named_earlier(self, word: str) -> bool:
        """Whether an earlier step may make the program, as a compiler does."""
        earlier = (each for step in self.steps for each in step.as_written)
        is_named = word.startswith("./") and any(each in (word, word[2:], "make") for each in earlier)
        return is_named and not os.path.exists(self.base / word)

    def _script(self, word: str) -> str:
        """A script beside the study file runs from there. No other file does, as it may be an output."""
        is_beside = (
            programs.is_script(word) and not self._is_copied(word) and os.path.isfile(self.base / word)
        )
        return str(self.base / word) if is_beside else word

    def _search_path(self) -> str:
        return self.env["PATH"].text if "PATH" in self.env else ""

    def _program(self, word: str, search_path: str | None) -> str:
        if self._is_copied(word):
            return os.path.join(".", word)
        return programs.find_program(word, self.base, search_path) or (
            str(self.base / word) if programs.is_path(word) else word
        )

    def _check_program(self, word: str) -> None:
        if _as_place(word) in self.templates:
            script = self.templates[_as_place(word)].text[:500].encode(errors="replace")
        else:
            found = self._source_of(word) or programs.find_program(
                word, self.base, self._search_path() or None
            )
            if found is None or (isinstance(found, Path) and not os.path.isfile(found)):
                raise programs.refuse_missing(word, self.base)
            path = Path((found == word and system.which(word, self._search_path() or None)) or found)
            programs.check_program(word, path)
            script = programs.head_of(path)
        if programs.cannot_start(script):
            raise InvalidValue(f"The script {show(word)} {programs.CRLF_CURE}")


def _as_place(word: str) -> str:
    return PurePath(os.path.normpath(word)).as_posix()


def stays_inside(path: PurePath) -> bool:
    return not path.anchor and ".." not in path.parts

"""`asktell check`: one simulation outside the study, with all that went into it and came out of it."""

import difflib
import itertools
import re
import shutil
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from asktell import system
from asktell.cli.exit_codes import FAILED, OK
from asktell.config import study_file
from asktell.config.samples import sample_points
from asktell.config.study_file import StudyFile
from asktell.config.toml_tables import read_toml
from asktell.config.workers import simulate_once
from asktell.core.limits import apply_limits
from asktell.jobs.job import JobReport
from asktell.runner.progress import duration, printable
from asktell.simulator.logs import Place, windows
from asktell.simulator.quantities import VALUE
from asktell.simulator.readers import Reader, Unreadable
from asktell.simulator.scope import Scope, check_first
from asktell.simulator.simulation import UNREAD, Simulation
from asktell.simulator.templates import Template, Unfillable
from asktell.simulator.text import decode

_MAX_LINES = 60  # Of a longer template, only the lines with placeholders are shown.
_MAX_PASSED_OVER = 20
_MAX_WIDTH = 200
_NEAREST_LINES = 3
_MAX_LINES_COMPARED = 5000


def check(study: Path) -> int:
    """Run one simulation outside the study, and show its input and each value that is read."""
    document = {} if study.is_dir() else read_toml(study)
    file = study_file.load(study, to_run="simulator" in document)
    params, origin = _point(file, document.get("x0"))
    before = Scope(file.quantities, params)
    _show(f"Parameters, {origin}:", *(f"  {_equation(file, *each)}" for each in params.items()))
    if file.simulator is None or _broken(file, params):
        _show(
            *(
                line
                for name in file.quantities.known_beforehand
                for line in _quantity(file, before, name, None)
            )
        )
    if broken := _broken(file, params):
        _show("", f"This point breaks {', '.join(broken)}, so it is not simulated. Give an x0 that does not.")
        return FAILED
    if file.simulator is None:
        columns = ", ".join(["id", *file.quantities.required])
        _show(
            "", f"There is no simulator to try. The file is in order, and `tell` needs the columns {columns}."
        )
        return OK
    try:
        _show(*_inputs(file.simulator, before))
    except Unfillable as error:
        _show("", f"This point cannot be simulated. {error}")
        return FAILED
    return _show_result(file, file.simulator, params, *simulate_once(file, params, partial(_show, "")))


def _show(*lines: str) -> None:
    for line in lines:
        print(printable(line), flush=True)


def _point(file: StudyFile, x0: Any) -> tuple[dict[str, Any], str]:
    if x0:
        return file.space.params(file.space.rows(x0)[0]), "from x0"
    centre, *others = sample_points(file.space)
    passing = (params for params in reversed(others) if not _broken(file, params))
    if (broken := _broken(file, centre)) and (other := next(passing, None)):
        return other, f"away from the centre, which breaks {', '.join(broken)}"
    return centre, "at the centre"


def _broken(file: StudyFile, params: Mapping[str, Any]) -> list[str]:
    return [
        name for name, value in check_first(file.quantities, params).items() if not _holds(file, name, value)
    ]


def _holds(file: StudyFile, name: str, value: float) -> bool:
    return bool(np.all(np.asarray(apply_limits({name: file.limits[name]}, np.array([[value]]))) <= 0))


def _inputs(simulator: Simulation, scope: Scope) -> Iterator[str]:
    for place, template in simulator.inputs.templates.items():
        yield from ("", f"{place}, filled in:", *_template_lines(template, scope))
    yield from ("", "Commands:")
    for name, value in simulator.inputs.environment(scope).items():
        yield f"  {system.assignment_text(name, value)}"
    for arguments, stdin in simulator.inputs.commands(scope):
        yield f"  {system.command_text(arguments)}" + (f" < {system.command_text([stdin])}" if stdin else "")


def _template_lines(template: Template, scope: Scope) -> Iterator[str]:
    lines = list(enumerate(decode(template.as_file(scope).data, template.encoding).splitlines(), 1))
    shown = lines
    if len(lines) > _MAX_LINES:
        original = set(decode(template.text.encode(errors="surrogateescape")).splitlines())
        shown = [(number, line) for number, line in lines if line not in original][:_MAX_LINES]
    yield from (f"  {number:4} | {line[:_MAX_WIDTH]}".rstrip() for number, line in shown)
    if len(shown) < len(lines):
        yield f"       and {len(lines) - len(shown)} other lines"


def _show_result(
    file: StudyFile, simulator: Simulation, params: Mapping[str, Any], report: JobReport | None, folder: Path
) -> int:
    if report is None or report.directory is None:
        shutil.rmtree(folder, ignore_errors=True)
        _show("", report.failure.reason if report and report.failure else "The simulation was killed.")
        return FAILED
    directory = folder / "runs" / report.directory
    _show("", f"It took {duration(report.seconds)}. Its files are in {directory}")
    if report.failure and not (directory / UNREAD).exists():
        _show("", f"The simulation failed: {report.failure.reason}", *report.failure.detail.splitlines())
        return FAILED
    scope = simulator.scope(params, directory)
    for name in file.quantities.tables:
        _show("", *_table(file, scope, name, directory))
    names = [*file.outputs, *file.constraints, *file.quantities.values]
    _show("", "Values:", *(line for name in names for line in _quantity(file, scope, name, directory)))
    missing = [name for name in names if scope.error_of(name)]
    if report.failure:
        _show("", f"This evaluation would fail: {report.failure.reason}")
    else:
        _show(
            "",
            f"Not obtained: {', '.join(missing)}."
            if missing
            else f"All is in order for: asktell run {file.path}",
        )
    return FAILED if report.failure or missing else OK


def _table(file: StudyFile, scope: Scope, name: str, directory: Path) -> Iterator[str]:
    table = file.quantities.tables[name]
    if error := scope.error_of(name):
        yield f"Table {name}: {error}"
        yield from _search_help(directory, Reader(table.file, table.after))
        return
    columns = scope[name]
    first, last = columns.first_line, columns.last_line
    extent = f"{columns.rows} rows, lines {first} to {last}" if columns.rows > 1 else f"one row, line {first}"
    yield f"Table {name}: {extent} of {table.file}"
    passed_over = columns.passed_over()
    shown = [
        ("header", columns.header_line),
        ("first row", first),
        ("last row", last if last > first else None),
    ]
    shown += [("passed over", number) for number in passed_over[:_MAX_PASSED_OVER]]
    shown.append(("below the table", columns.next_text()))
    for role, number in sorted((each for each in shown if each[1]), key=lambda each: each[1] or 0):
        yield f"  line {number}, {role}: {columns.line(number).strip()[:_MAX_WIDTH]}"
    if len(passed_over) > _MAX_PASSED_OVER:
        yield f"  In all, {len(passed_over):,} lines of text were passed over."
    for heading in columns:
        try:
            yield f"  {heading} = {_in_short(columns.with_gaps(heading)[0])}"
        except Unreadable as error:
            yield f"  {heading}: {error}"


def _quantity(file: StudyFile, scope: Scope, name: str, directory: Path | None) -> Iterator[str]:
    source, error = file.quantities.sources[name], scope.error_of(name)
    line = f"{name}: {str(error).removeprefix(f'{name}: ')}" if error else _equation(file, name, scope[name])
    if name in file.limits and not error:
        sides = zip(("min", "max"), file.limits[name], strict=True)
        limits = ", ".join(f"{side} {limit:g}" for side, limit in sides if limit is not None)
        line += f" ({limits}: {'met' if _holds(file, name, scope[name]) else 'not met'})"
    yield f"  {line}"
    if name == VALUE and file.quantities.residuals and not error:
        yield f"      the sum of squares of {_in_short(scope.residuals)}"
    yield from (f"      from {' '.join(each.text.split())}" for each in file.quantities.formulas_of(name))
    if not isinstance(source, Reader) or directory is None:
        return
    if source.key and (directory / source.file).is_file():
        yield f"      from the key {source.key} of {source.file}"
        return
    try:
        yield _quoted(
            directory, source.file, source.find(directory, is_number=name not in file.outputs).place
        )
    except Unreadable:
        yield from _search_help(directory, source)


def _equation(file: StudyFile, name: str, value: Any) -> str:
    return f"{name} = {_in_short(value)} {file.labels['units'].get(name, '')}".rstrip()


def _in_short(value: Any) -> str:
    if not isinstance(value, np.ndarray):
        return str(value)[:_MAX_WIDTH]
    entries = [
        f"{each:.7g}" if isinstance(each, float | complex) else str(each) for each in value[:5].tolist()
    ]
    return f"[{', '.join(entries)}{f', ... {len(value)} in all' * (len(value) > 5)}]"


def _quoted(directory: Path, file: str, place: Place, lead: str = "from") -> str:
    return f"      {lead} {file}, line {place.line_number(directory / file)}: {place.line().strip()}"


def _search_help(directory: Path, reader: Reader) -> Iterator[str]:
    """The files that there are, or the lines nearest to a pattern that found nothing."""
    files = sorted(path.name for path in directory.iterdir() if path.is_file() and path.name != UNREAD)
    if not (directory / reader.file).is_file():
        yield f"      The files are: {', '.join(files[:30])}"
    if reader.pattern is None or _matches(directory, reader):
        return
    for other in files[:30]:
        if other != reader.file and _matches(directory, Reader(other, reader.pattern)):
            yield f'      The pattern does match in {other}. Is file = "{other}" missing?'
    if (directory / reader.file).is_file():
        places = _nearest_lines(directory / reader.file, reader.pattern)
        yield from (_quoted(directory, reader.file, place, "nearest:") for place in places)


def _matches(directory: Path, reader: Reader) -> bool:
    try:
        return bool(reader.find(directory))
    except Unreadable:
        return False


def _nearest_lines(path: Path, pattern: str) -> list[Place]:
    """The lines whose words are most like the pattern's. Of lines that differ only in numbers, the last."""
    wanted = re.findall(r"[^\W\d_]+", re.sub(r"\\.|\[[^]]*\]|\(\?P?<\w*>|\(\?\w+", " ", pattern).lower())
    lines: dict[tuple[str, ...], Place] = {}
    for window in itertools.takewhile(lambda _: len(lines) < _MAX_LINES_COMPARED, windows(path)):
        for line in reversed(list(re.finditer(r"^.*\S", window.text, re.MULTILINE))):
            if len(lines) < _MAX_LINES_COMPARED:
                words = re.findall(r"[^\W\d_]+", line[0][:_MAX_WIDTH].lower())
                lines.setdefault(tuple(words), Place(window, line.start()))

    def likeness(words: tuple[str, ...]) -> float:
        ratios = (
            [difflib.SequenceMatcher(None, each, word).ratio() for word in words] for each in wanted[:5]
        )
        return sum(max(each, default=0.0) for each in ratios)

    return [lines[words] for words in sorted(lines, key=likeness, reverse=True)[:_NEAREST_LINES]]

"""The commands' arguments, and how errors become messages and exit codes."""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from asktell.algorithms import REGISTRY
from asktell.cli import checking, manual, running, starting, viewing
from asktell.cli.exit_codes import BUSY, FAILED, INTERRUPTED, OK, REFUSED
from asktell.core.errors import AskTellError, InvalidType, InvalidValue
from asktell.core.version import VERSION
from asktell.runner.progress import printable
from asktell.storage.study.folder import Busy

_FORCE = (
    "go on after a change of bounds, steps, choices, method, options, seed, command, template, reader, "
    "formula or limit"
)


def main(arguments: Sequence[str] | None = None) -> int:
    options = vars(_parser().parse_args(arguments))
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: _complain(f"warning: {message}")
        try:
            code = options.pop("command")(**options)
            sys.stdout.flush()
        except KeyboardInterrupt:
            return INTERRUPTED
        except BrokenPipeError:  # As in `asktell export study.toml | head`.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return FAILED
        except (AskTellError, OSError) as error:
            _complain(error)
            if isinstance(error, Busy):
                return BUSY
            return REFUSED if isinstance(error, InvalidValue | InvalidType) else FAILED
    return code or OK


def _complain(message: object) -> None:
    print(f"asktell: {printable(str(message))}", file=sys.stderr)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="asktell",
        description="Resumable black-box optimisation for expensive simulations.",
        epilog="Exit codes: 0 finished; 1 stopped by failures, or nothing succeeded; 2 bad input; "
        "3 the study is already running; 130 Ctrl-C; 143 SIGTERM.",
    )
    parser.add_argument("--version", action="version", version=f"asktell {VERSION}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)

    def command(function: Callable[..., Any], study: str | None = "the study file") -> Callable[..., Any]:
        summary = str(function.__doc__).partition("\n")[0]
        each = commands.add_parser(function.__name__, help=summary, description=summary, allow_abbrev=False)
        each.set_defaults(command=function)
        if study:
            each.add_argument("study", type=Path, help=study)
        return each.add_argument

    option = command(starting.init, study=None)
    option("templates", nargs="*", type=Path, metavar="TEMPLATE", help="an input file with {{placeholders}}")
    option("-o", "--output", type=Path, metavar="FILE", help="default: study.toml")
    command(checking.check)

    option = command(running.run)
    option("--workers", type=int, metavar="N", help="how many simulations run at once")
    option("--scheduler", metavar="ADDRESS", help="the Dask scheduler to run them on")
    option("--retry-failed", action="store_true", help="run the failed points again, outside the budget")
    option("--force", action="store_true", help=_FORCE)

    either = "the study file, or a study's directory"
    command(viewing.status, either)("--json", dest="as_json", action="store_true", help="print JSON")
    command(viewing.export, either)(
        "--front", action="store_true", help="only the rows on the front of several objectives"
    )
    command(viewing.report, either)(
        "-o", "--output", type=Path, metavar="FILE", help="default: report.html in the study's directory"
    )
    option = command(manual.ask)
    option("-n", type=int, default=1, metavar="N", help="how many points (default: 1)")
    option("--force", action="store_true", help=_FORCE)
    option = command(manual.tell)
    option("file", help="CSV with id, the value or objectives, and the constraints; - is standard input")
    option("--replace", action="store_true", help="correct results that were told before")
    command(manual.add)("file", help="CSV with the parameters, and results as for tell; - is standard input")
    command(methods, study=None)
    return parser


def methods() -> None:
    """List the methods."""
    width = max(map(len, REGISTRY))
    for name, method in REGISTRY.items():
        summary = " ".join(str(method.__doc__).partition("\n\n")[0].split())
        print(f"{name:{width}}  {summary}")

"""Packages that only some features need."""

import importlib
from typing import Any

from asktell.core.errors import AskTellError


class MissingExtra(AskTellError, ImportError):
    """A feature needs a package that is not installed."""


def import_extra(module: str, extra: str, feature: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtra(
            f"{feature} needs {module.partition('.')[0]}, which comes with the extra '{extra}'. "
            f'In a clone of asktell, run: pip install ".[{extra}]"'
        ) from error

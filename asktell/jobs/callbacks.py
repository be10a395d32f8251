"""Calling a callback as SciPy does."""

import inspect
import sys
from collections.abc import Callable
from typing import Any


def parameters_of(callback: Callable[..., Any]) -> list[inspect.Parameter]:
    """A callback's parameters. The list is empty if it has no signature, as with some built-in ones."""
    options: dict[str, Any] = {}
    if sys.version_info >= (3, 14):  # Otherwise an annotation that is imported only for type checks raises.
        import annotationlib

        options["annotation_format"] = annotationlib.Format.FORWARDREF
    try:
        return list(inspect.signature(callback, **options).parameters.values())
    except (TypeError, ValueError):
        return []


def takes_intermediate_result(callback: Callable[..., Any]) -> bool:
    """SciPy passes the result to a sole parameter named `intermediate_result`, and else the best x."""
    return [each.name for each in parameters_of(callback)] == ["intermediate_result"]

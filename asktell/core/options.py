"""A method's options are the fields of its class, and their annotations say what they may be."""

import math
from dataclasses import dataclass
from types import NoneType
from typing import Annotated, Any, Literal, TypeAlias, get_args, get_origin

from asktell.core.checks import finite_number, flag, whole_number
from asktell.core.errors import InvalidType, InvalidValue, show, unknown


@dataclass(frozen=True)
class Between:
    """The range of a numeric option, ends included."""

    least: float
    most: float = math.inf


Probability: TypeAlias = Annotated[float, Between(0, 1)]


def checked(name: str, value: Any, annotation: Any) -> Any:
    """`value` as the plain type that `annotation` describes."""
    arguments = get_args(annotation)
    if NoneType in arguments:
        return None if value is None else checked(name, value, arguments[0])
    if get_origin(annotation) is Literal:
        if not isinstance(value, str):
            raise InvalidType(f"{name} must be one of the names {', '.join(arguments)}; not {show(value)}.")
        if value not in arguments:
            raise InvalidValue(unknown(name, value, arguments))
        return str(value)
    if annotation is bool:
        return flag(name, value)
    kind, limits = arguments
    return (whole_number if kind is int else finite_number)(name, value, limits.least, limits.most)

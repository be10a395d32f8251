"""The rows of the table `evaluations`."""

from dataclasses import dataclass, field
from typing import Any

from asktell.core.types import Floats


@dataclass(slots=True)
class Row:
    """One point of a study. docs/formats.md describes the fields, as columns."""

    id: int
    status: str
    params: dict[str, Any]
    value: float | None = None
    constraints: dict[str, float | None] = field(default_factory=dict)
    violation: float | None = None
    info: dict[str, Any] = field(default_factory=dict)
    reason: str | None = None
    attempts: int = 0
    started: float | None = None
    finished: float | None = None
    worker: str | None = None
    directory: str | None = None
    outside: bool = False
    residuals: Floats | None = None
    simulated: Floats | None = None

"""How a run is carried out. All of this may change when a study is resumed."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from typing import Annotated, Any

from asktell.core.errors import InvalidType, InvalidValue, show
from asktell.core.options import Between, checked

MAX_WORKERS = 100_000


@dataclass(kw_only=True)
class Settings:
    """The keywords of `asktell.run`, checked."""

    batched: bool = False
    workers: Annotated[int, Between(1, MAX_WORKERS)] = 1
    executor: Any = None
    asynchronous: bool | None = None
    noisy: bool = False
    timeout: Annotated[float, Between(0)] | None = None
    retries: Annotated[int, Between(0)] = 0
    max_failures: Annotated[int, Between(1)] | None = 20
    retry_failed: bool = False
    force: bool = False
    max_time: Annotated[float, Between(0)] | None = None
    target: Annotated[float, Between(-float("inf"))] | None = None
    patience: Annotated[int, Between(1)] | None = None
    progress: bool | None = None
    callback: Callable[..., Any] | None = None

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> "Settings":
        """The settings among a function's arguments."""
        return cls(**{option.name: arguments[option.name] for option in fields(cls)})

    def __post_init__(self) -> None:
        for option in fields(self):
            if option.name not in ("executor", "callback"):
                setattr(self, option.name, checked(option.name, getattr(self, option.name), option.type))
        if self.timeout == 0:
            raise InvalidValue("timeout is 0, so nothing could finish. Leave it out for no time-out.")
        if self.executor is not None and not hasattr(self.executor, "submit"):
            raise InvalidType(
                f"executor is {show(self.executor)}, which has no submit method. "
                "Give a concurrent.futures executor or a distributed.Client."
            )
        if self.callback is not None and not callable(self.callback):
            raise InvalidType(f"callback must be a function, not {show(self.callback)}.")

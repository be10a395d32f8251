"""What an optimiser asks of the storage layer, which lies above the core and so cannot be imported here."""

from collections.abc import Callable
from typing import Any, Protocol


class Storage(Protocol):
    """See `asktell.storage.checkpoint`."""

    def save(self, opt: Any, path: str) -> None: ...
    def reduce(self, opt: Any) -> tuple[Any, ...]: ...
    def deep_copy(self, opt: Any, memo: dict[int, Any]) -> Any: ...
    def upgrade_pickled(self, opt: Any, attributes: dict[str, Any]) -> None: ...


_open_storage: Callable[[], Storage]


def connect(open_storage: Callable[[], Storage]) -> None:
    """Say how to reach the storage layer. The package does so when it is imported."""
    global _open_storage
    _open_storage = open_storage


def storage() -> Storage:
    return _open_storage()

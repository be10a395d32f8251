"""Ctrl-C and SIGTERM, taken only at moments when the optimiser and the study agree."""

import signal
import threading
from collections.abc import Callable
from types import FrameType
from typing import Any, Self, TypeVar

T = TypeVar("T")

_DEFAULTS = {signal.SIGINT: signal.default_int_handler, signal.SIGTERM: signal.SIG_DFL}


class Signals:
    """Holds a signal back until `check`, except while the user's code runs.

    SIGINT becomes KeyboardInterrupt, and SIGTERM SystemExit(143). A user's own handler is left alone.
    """

    def __init__(self) -> None:
        self.received: int | None = None
        self.exposed = False  # Stays true if the user's code raises, which shows that our state is whole.
        self._replaced: dict[signal.Signals, Any] = {}

    def check(self) -> None:
        if self.received == signal.SIGINT:
            raise KeyboardInterrupt
        if self.received is not None:
            raise SystemExit(128 + self.received)

    def expose(self, function: Callable[[Any], T], argument: Any) -> T:
        """Call the user's code, which a signal interrupts at once."""
        self.exposed = True
        self.check()
        result = function(argument)
        self.exposed = False
        return result

    def _handle(self, number: int, _: FrameType | None) -> None:
        first, self.received = self.received is None, number
        if self.exposed and (first or number == signal.SIGINT):
            self.check()

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            for number, default in _DEFAULTS.items():
                if signal.getsignal(number) == default:
                    self._replaced[number] = signal.signal(number, self._handle)
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._replaced.items():
            signal.signal(number, handler)

"""Taking an objective to a worker process with enough of the driver's `__main__` to open a pool of its own.

`multiprocessing` sends a function by its name. A worker does not run the user's script, so it has to be
given the script's functions under their names, and the driver's way of starting processes.
"""

import io
import multiprocessing
import sys
import types
from dataclasses import dataclass
from importlib.machinery import ModuleSpec
from typing import Any

import cloudpickle

from asktell.jobs.job import Evaluator


@dataclass
class _Parcel:
    evaluator: Evaluator
    #: What a spawned process needs to import the script, and the script's functions and classes in use.
    attributes: dict[str, Any]
    start_method: str


def pack(evaluator: Evaluator) -> bytes:
    main = sys.modules["__main__"]
    finder = _DefinitionFinder()
    finder.dump(evaluator)
    name = getattr(main.__spec__, "name", None) if hasattr(main, "__spec__") else None
    origin = {"__file__": getattr(main, "__file__", None), "__spec__": name and ModuleSpec(name, None)}
    start_method = (
        multiprocessing.get_start_method(allow_none=True) or multiprocessing.get_all_start_methods()[0]
    )
    return cloudpickle.dumps(_Parcel(evaluator, origin | finder.definitions, start_method))


def unpack(data: bytes) -> Evaluator:
    """In a worker process of our own, whose `__main__` this changes."""
    parcel: _Parcel = cloudpickle.loads(data)
    main = types.ModuleType("__main__")
    vars(main).update(parcel.attributes)
    sys.modules["__main__"] = sys.modules["__mp_main__"] = main
    multiprocessing.set_start_method(parcel.start_method, force=True)
    return parcel.evaluator


class _DefinitionFinder(cloudpickle.Pickler):  # type: ignore[misc]
    """Notes the functions and classes of `__main__` that an object refers to, directly or not."""

    def __init__(self) -> None:
        super().__init__(io.BytesIO(), buffer_callback=lambda _: None, protocol=5)  # Arrays are not copied.
        self.definitions: dict[str, Any] = {}

    def reducer_override(self, obj: Any) -> Any:
        name = obj.__name__ if isinstance(obj, types.FunctionType | type) else ""
        if name and vars(sys.modules["__main__"]).get(name) is obj:
            self.definitions[name] = obj
        return super().reducer_override(obj)

"""Writing and reading checkpoints."""

import io
import os
from typing import IO

from asktell.core.access import Checkpointer
from asktell.core.checks import file_path
from asktell.core.errors import InvalidValue
from asktell.core.optimizer import Optimizer
from asktell.core.space import Space
from asktell.storage.checkpoint import container
from asktell.storage.checkpoint.packing import Packer
from asktell.storage.checkpoint.restoring import History, Packed, class_of, restore
from asktell.storage.files import write_atomically


def dumps(opt: Optimizer) -> bytes:
    parts, packer = Checkpointer(opt), Packer()
    parts.check_can_be_saved()
    settings = {"method": parts.method, "options": parts.options, "space": parts.space.describe()}
    return container.write(settings | {"state": packer.pack(parts.ledger)}, packer.arrays())


def save(opt: Optimizer, path: str) -> None:
    write_atomically(path, dumps(opt))


def load(path: str | os.PathLike[str]) -> Optimizer:
    """The optimiser that `save` wrote, in this release or an earlier one. No code from the file runs."""
    with open(name := file_path(path), "rb") as file:
        return _read(file, repr(name), None)


def loads(data: bytes, source: str = "The checkpoint", history: History | None = None) -> Optimizer:
    """The optimiser in the bytes of a checkpoint. `source` names them in messages."""
    return _read(io.BytesIO(data), source, history)


def _read(file: IO[bytes], source: str, history: History | None) -> Optimizer:
    try:
        version, content, arrays = container.read(file, source)
        method, space = content["method"], Space.from_description(content["space"])
        opt = object.__new__(class_of(method, source))
        restore(opt, Packed(version, method, content["options"], space, content["state"], arrays), history)
    except InvalidValue:
        raise
    except Exception as error:  # zipfile, json and NumPy each have several ways to say "damaged".
        raise InvalidValue(
            f"{source} is damaged or cut off ({type(error).__name__}: {error}). Use an earlier copy."
        ) from error
    return opt

"""The numbered steps that bring a stored run from the format of an earlier release to today's.

To change what is stored after a release, add a step here. It works on plain `Part`s, and uses no class
of the library, since those move on.
"""

from collections.abc import Callable

from asktell.storage.checkpoint import format_1, format_2
from asktell.storage.checkpoint.packing import Part

#: Step n changes a run of format n into one of format n + 1, in place. It is given the method's name,
#: the ledger, and every part that the ledger holds.
MIGRATIONS: dict[int, Callable[[str, Part, list[Part]], None]] = {1: format_1.upgrade, 2: format_2.upgrade}

FORMAT_VERSION = max(MIGRATIONS) + 1


def migrate(version: int, method: str, ledger: Part) -> None:
    for step in range(version, FORMAT_VERSION):
        MIGRATIONS[step](method, ledger, parts_of(ledger))


def parts_of(root: Part) -> list[Part]:
    """Every part that can be reached from `root`, once each."""
    found: dict[int, Part] = {}
    unseen: list[object] = [root]
    while unseen:
        item = unseen.pop()
        if isinstance(item, Part):
            if id(item) in found:
                continue
            found[id(item)] = item
        if isinstance(item, dict | list | tuple):
            unseen.extend(item.values() if isinstance(item, dict) else item)
    return list(found.values())

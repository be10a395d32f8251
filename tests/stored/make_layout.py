"""Records the names that each kind of state stores in today's format, so that no change goes unnoticed.

Run it again while that format is unreleased. After a release, a change needs a new migration first.
"""

import ast
import inspect
import json
import textwrap
from pathlib import Path

import asktell
from asktell.core.state import State
from asktell.storage.checkpoint import FORMAT_VERSION

STORED = Path(__file__).with_name(f"layout-{FORMAT_VERSION}.json")


def own_kinds():
    asktell.methods()  # Imports every one of them.
    return {tag: kind for tag, kind in sorted(State.kinds.items()) if kind.__module__.startswith("asktell.")}


def stored_names(source):
    """The attributes that a class's code sets, and as `metadata.NAME` what it notes about its points."""
    names = set()
    for node in ast.walk(tree := ast.parse(textwrap.dedent(source))):
        if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
            names |= {node.attr} if ast.unparse(node.value) == "self" else set()
        elif isinstance(node, ast.Call) and ast.unparse(node.func) == "Metadata":
            names |= {f"metadata.{keyword.arg}" for keyword in node.keywords}
    declared = [node for node in tree.body[0].body if isinstance(node, ast.AnnAssign) and not node.value]
    return names | {node.target.id for node in declared if "ClassVar" not in ast.unparse(node.annotation)}


def layout():
    sources = {kind: inspect.getsource(kind) for kind in own_kinds().values() if kind.has_own_tag}
    return {
        kind.state_tag: sorted(set().union(*(stored_names(sources[b]) for b in kind.__mro__ if b in sources)))
        for kind in sources
    }


if __name__ == "__main__":
    lines = [f"  {json.dumps(tag)}: {json.dumps(names)}" for tag, names in layout().items()]
    STORED.write_text("{\n" + ",\n".join(lines) + "\n}\n")

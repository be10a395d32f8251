"""The command line: `asktell init | check | run | status | export | report | ask | tell | add | methods`."""

from asktell.cli.commands import main

__all__ = ["main"]

"""The `optik` command: a shell that finds its commands through entry points."""

from optik.cli.shell import main

__all__ = ["main"]

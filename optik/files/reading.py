"""The contents of a model file, in whichever format it turns out to be."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from pathlib import Path

from optik.errors import DataError, OptikWarning
from optik.files.contents import Contents, ending_of
from optik.files.lp_reader import HEADING, read_lp
from optik.files.mps_reader import read_mps
from optik.files.parsing import Fault
from optik.tables.disk import PathLike, read_text

MOST_WARNINGS = 5


def read_contents(path: PathLike) -> Contents:
    """What a file holds, in arrays."""
    lines = read_text(path).removesuffix("\n").split("\n")
    try:
        contents, notes = (read_lp if _is_algebraic(lines, path) else read_mps)(lines)
    except Fault as fault:
        raise DataError(f"'{path}', line {fault.line}: {fault}") from None
    for line, note in notes[:MOST_WARNINGS]:
        warnings.warn(f"'{path}', line {line}: {note}", OptikWarning, stacklevel=3)
    contents.name = contents.name or Path(path).name.partition(".")[0]
    return contents


def _is_algebraic(lines: Sequence[str], path: PathLike) -> bool:
    """Whether this is LP format. The first word decides, and failing that the file's ending."""
    for number, line in enumerate(lines, 1):
        words = line.split()
        if not words or words[0][0] in "*\\":
            continue
        if words[0].upper() in ("NAME", "ROWS", "OBJSENSE", "OBJNAME"):
            return False
        if HEADING.match(line) or ending_of(path) == ".lp":
            return True
        if ending_of(path) in (".mps", ".qps"):
            return False
        raise Fault(
            "This is not a model file: MPS and QPS begin with NAME or ROWS, and LP format with "
            "Minimize or Maximize.",
            number,
        )
    raise Fault("The file ends before any model begins.", len(lines))

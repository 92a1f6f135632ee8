"""`read`: a model from a file."""

from __future__ import annotations

import warnings
from pathlib import Path

from optik.errors import DataError, OptikWarning
from optik.files.contents import as_model
from optik.files.mps_reader import read_mps
from optik.files.parsing import Fault
from optik.model import Model
from optik.tables.disk import PathLike, read_text


def read(path: PathLike) -> Model:
    """The model in an MPS or QPS file, which may be gzipped."""
    lines = read_text(path).removesuffix("\n").split("\n")
    try:
        contents, notes = read_mps(lambda: lines)
    except Fault as fault:
        raise DataError(f"'{path}', line {fault.line}: {fault}") from None
    for line, note in notes:
        warnings.warn(f"'{path}', line {line}: {note}", OptikWarning, stacklevel=2)
    contents.name = contents.name or Path(path).name.partition(".")[0]
    return as_model(contents)

"""Small data sets that ship with optik, for the demo, the examples and the tests."""

from __future__ import annotations

from importlib.resources import files
from pathlib import Path

import pandas as pd

__all__ = ["sample", "sample_path"]


def sample_path(name: str) -> Path:
    """A data file that ships with optik. The README beside it says where each comes from.

    Args:
        name: The name of the file.

    Returns:
        Where it is installed.

    Examples:
        >>> from optik.formulations.samples import sample_path
        >>> sample_path("flow-arcs.csv").is_file()
        True
    """
    return Path(str(files(__package__) / name))


def sample(name: str, index: str | None = None) -> pd.DataFrame:
    """A table that ships with optik.

    Args:
        name: The name of its file.
        index: The column that labels its rows, if any.

    Returns:
        The table.

    Examples:
        >>> from optik.formulations.samples import sample
        >>> len(sample("dea-brazil-states.csv", "state"))
        27
    """
    return pd.read_csv(sample_path(name), index_col=index)

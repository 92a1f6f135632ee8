"""Small data sets that ship with optik, for the demo, the examples and the tests."""

from __future__ import annotations

from importlib.resources import files
from pathlib import Path

import pandas as pd


def sample_path(name: str) -> Path:
    """A data file that ships with optik. The README beside it says where each comes from."""
    return Path(str(files(__package__) / name))


def sample(name: str, index: str | None = None) -> pd.DataFrame:
    """A table that ships with optik, such as `sample("dea-brazil-states.csv", "state")`."""
    return pd.read_csv(sample_path(name), index_col=index)

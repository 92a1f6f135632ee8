"""Progress on standard error, for work that turns out to be long."""

from __future__ import annotations

import sys
from typing import Any

# Work that ends sooner shows nothing.
QUIET_SECONDS = 2.0


def progress_bar(
    total: int | None, description: str, *, shown: bool = True, unit: str = "it"
) -> Any:
    """A tqdm bar, to use in a `with` block. In a log file it is redrawn only now and then."""
    from tqdm import tqdm

    interval = 0.2 if sys.stderr.isatty() else 10.0
    return tqdm(
        total=total,
        desc=description,
        unit=unit,
        disable=not shown,
        delay=QUIET_SECONDS,
        mininterval=interval,
        leave=False,
    )

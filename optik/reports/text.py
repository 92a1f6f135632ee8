"""A result as text for a terminal."""

from __future__ import annotations

from typing import Any

from optik.reports.content import Content


def figure(value: Any) -> str:
    """A number to ten digits, or anything else as it prints."""
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def as_text(result: Content) -> str:
    """The status, the headline figures and the main table."""
    lines = [f"{result.title}: {result.status} ({result.solver}; verified: {result.verdict})"]
    if not result.has_values:
        return "\n".join([*lines, result._why()]).strip()
    lines += [f"  {name}: {figure(value)}" for name, value in result._headline().items()]
    table = result._main_table()
    if table is not None and len(table):
        lines += ["", table.to_string(max_rows=120, min_rows=20, max_cols=12)]
    return "\n".join(lines)

"""Models and their parts as readable algebra."""

from __future__ import annotations

import html
from collections.abc import Sequence

from optik.language.dimensions import Axes, size_of

# A model written with loops may have thousands of parts; a printout shows the ends of the list.
MOST_LINES = 40

Section = tuple[str, Sequence[object]]


def for_each(axes: Axes) -> str:
    """What an array ranges over, as in `  for each plant, hour (7 x 168)`."""
    if not axes:
        return ""
    sizes = " x ".join(f"{axis.size:,}" for axis in axes)
    if all(axis.named for axis in axes):
        return f"  for each {', '.join(axis.title for axis in axes)} ({sizes})"
    return f"  ({sizes} element{'' if size_of(axes) == 1 else 's'})"


def _lines(parts: Sequence[object]) -> list[str]:
    if len(parts) <= MOST_LINES:
        return [str(part) for part in parts]
    skipped = f"... {len(parts) - MOST_LINES:,} more ..."
    return [*map(str, parts[: MOST_LINES - 5]), skipped, *map(str, parts[-5:])]


def as_text(title: str, sections: Sequence[Section]) -> str:
    """Headed lists, indented."""
    lines = [title]
    for heading, parts in sections:
        lines += [heading, *(f"  {line}" for line in _lines(parts))] if parts else []
    return "\n".join(lines)


def as_html(title: str, sections: Sequence[Section]) -> str:
    """Headed lists, as a table in which the user's text stays text."""
    rows = []
    for heading, parts in sections:
        cells = "<br>".join(f"<code>{html.escape(line)}</code>" for line in _lines(parts))
        if parts:
            style = 'style="text-align:left;vertical-align:top"'
            rows.append(f"<tr><th {style}>{heading}</th><td {style}>{cells}</td></tr>")
    return f"<table><caption>{html.escape(title)}</caption>{''.join(rows)}</table>"

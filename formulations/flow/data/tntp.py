"""The TNTP files of Transportation Networks for Research: a network, and its trips."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from optik import DataError
from optik.extend import PathLike, read_text

from .network import TIME

# The first seven fields of a link. Speed, toll and type may follow.
FIELDS = ("from", "to", "capacity", "length", TIME, "b", "power")
# Published totals are rounded, and so are the trips that they were added from.
TOTAL_TOLERANCE = 1e-4
_TAG = re.compile(r"<([^<>]+)>(.*)")
_ORIGIN = re.compile(r"origin\s+(\S+)(.*)", re.IGNORECASE)
_TRIP = re.compile(r"\s*([^\s:;]+)\s*:\s*([^\s:;]+)\s*;?")


class RoadNetwork(NamedTuple):
    """The arguments of `Multicommodity`. Each origin is a commodity with many destinations."""

    arcs: pd.DataFrame
    demands: pd.DataFrame
    zones: list[int]


def read_tntp(network: PathLike, trips: PathLike) -> RoadNetwork:
    r"""Read a road network in the TNTP format.

    Args:
        network: The `_net` file.
        trips: The `_trips` file.

    Returns:
        The arcs, the demands and the zones, as `Multicommodity` takes them.

    Examples:
        >>> from pathlib import Path
        >>> from optik.formulations import flow
        >>> _ = Path("net.tntp").write_text("1 2 10 1 6 0.15 4 ;")
        >>> _ = Path("trips.tntp").write_text("Origin 1\n 2 : 10;")
        >>> arcs, demands, zones = flow.read_tntp("net.tntp", "trips.tntp")
        >>> round(flow.Multicommodity(arcs, demands, "bpr", zones=zones).solve().objective, 6)
        61.8
    """
    arcs, zones = read_links(network)
    return RoadNetwork(arcs, read_trips(trips), zones)


class _File:
    """The metadata, and the other lines without their comments."""

    def __init__(self, path: PathLike) -> None:
        self.path = path
        self.tags: dict[str, tuple[int, str]] = {}
        self.lines: list[tuple[int, str]] = []
        for number, whole in enumerate(read_text(path).split("\n"), 1):
            line = whole.partition("~")[0].strip()
            if tag := _TAG.match(line):
                self.tags[" ".join(tag[1].upper().split())] = number, tag[2].strip()
            elif line.strip("; \t"):
                self.lines.append((number, line))

    def fault(self, number: int, what: str) -> DataError:
        return DataError(f"'{self.path}', line {number}: {what}.")

    def amount(self, number: int, word: str, name: str) -> float:
        try:
            value = math.nan if "_" in word else float(word)
        except ValueError:
            value = math.nan
        if not 0 <= value < math.inf:
            raise self.fault(
                number,
                f"the {name} is '{word[:40]}', where a number is needed that is not negative and "
                "has a point for its decimal mark",
            )
        return value

    def node(self, number: int, word: str) -> int:
        value = self.amount(number, word, "node")
        if not value.is_integer() or value > 2**53:
            raise self.fault(number, f"the node '{word[:40]}' is not a whole number")
        return int(value)

    def tag(self, name: str) -> float | None:
        return self.amount(*self.tags[name], f"<{name}>") if name in self.tags else None


def read_links(path: PathLike) -> tuple[pd.DataFrame, list[int]]:
    """The links, numbered from one, and the nodes below the first that may be passed through."""
    file, rows = _File(path), []
    for number, line in file.lines:
        words = line.replace(";", " ").split()
        if _ORIGIN.match(line):
            raise file.fault(number, "this is a file of trips. Give the network first")
        if len(words) < len(FIELDS):
            raise file.fault(
                number,
                f"a link needs {len(FIELDS)} fields ({', '.join(FIELDS)}), not {len(words)}",
            )
        ends = [file.node(number, word) for word in words[:2]]
        named = zip(words[2:], FIELDS[2:], strict=False)
        rows.append([*ends, *(file.amount(number, word, name) for word, name in named)])
    declared = file.tag("NUMBER OF LINKS")
    if not rows or declared not in (None, len(rows)):
        promise = "" if declared is None else f", and its <NUMBER OF LINKS> is {declared:.0f}"
        raise DataError(f"'{path}' has {len(rows)} links{promise}. Is the file complete?")
    arcs = pd.DataFrame(rows, pd.RangeIndex(1, len(rows) + 1, name="arc"), FIELDS)
    through = file.tag("FIRST THRU NODE") or 0
    return arcs, sorted(node for node in {*arcs["from"], *arcs["to"]} if node < through)


def read_trips(path: PathLike) -> pd.DataFrame:
    """The trips that are not zero, each with its origin as its commodity."""
    file = _File(path)
    demands = pd.DataFrame(list(_trips(file)), columns=["origin", "destination", "demand"])
    total, declared = float(demands["demand"].sum()), file.tag("TOTAL OD FLOW")
    if declared is not None and abs(total - declared) > TOTAL_TOLERANCE * declared:
        raise DataError(
            f"The trips in '{path}' add up to {total:.10g}, and its <TOTAL OD FLOW> is "
            f"{declared:.10g}. If the file is complete, correct or remove that line."
        )
    if not total:
        raise DataError(f"'{path}' has no trips.")
    demands.insert(0, "commodity", demands["origin"])
    return demands[demands["demand"] > 0].reset_index(drop=True)


def _trips(file: _File) -> Iterator[tuple[int, int, float]]:
    origin, seen = None, set()
    for number, line in file.lines:
        rest, place = line, 0
        if heading := _ORIGIN.match(line):
            origin, rest = file.node(number, heading[1]), heading[2]
        while place < len(rest):
            trip = _TRIP.match(rest, place)
            if trip is None or origin is None:
                wanted = "'Origin' and a node" if origin is None else "'destination : demand;'"
                raise file.fault(number, f"it has '{rest[place:][:40]}' in place of {wanted}")
            destination, place = file.node(number, trip[1]), trip.end()
            if (origin, destination) in seen:
                raise file.fault(number, f"the trips from {origin} to {destination} come twice")
            seen.add((origin, destination))
            yield origin, destination, file.amount(number, trip[2], "demand")

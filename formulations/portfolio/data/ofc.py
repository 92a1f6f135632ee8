"""`.ofc` price files: a header, lines `dd/mm/yy price` in any order, and a closing `*`."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from optik import DataError
from optik.extend import PathLike, listed, read_text

HEADER = {
    "Asset: NAME": r"asset\s*:\s*(\S+)",
    "Deflator: FILE": r"deflator\s*:\s*(.*)",
    "Shares: NUMBER": r"shares\s*:\s*(\d+(?:\.\d+)?)",
    "Date Price": r"(date)\s+price",
}
QUOTE = re.compile(r"(\d\d?)/(\d\d?)/(\d\d|\d{4})\s+([-+]?[\d.]+(?:[eE][-+]?\d+)?)")
FIRST_YEAR = 1950


class PriceFile(NamedTuple):
    """One asset's prices, under its name, and the file beside it that holds its calendar."""

    prices: pd.Series
    deflator: Path | None


def price_files(folder: PathLike) -> list[Path]:
    """The `.ofc` files in a folder."""
    try:
        return sorted(path for path in Path(folder).iterdir() if path.suffix.lower() == ".ofc")
    except OSError as error:
        raise DataError(f"Cannot list '{folder}': {error.strerror}.") from None


def asset_of(path: PathLike) -> str | None:
    """The asset that a file's first line names, if it names one."""
    match = re.match(HEADER["Asset: NAME"], read_text(path).lstrip(), re.IGNORECASE)
    return match[1] if match else None


def read_ofc(paths: Iterable[PathLike], assets: Sequence[str] | None = None) -> pd.DataFrame:
    """A column per asset, or per one of `assets`, and a row per trading day.

    The trading days are the deflator file's dates if it is there, and else those of the prices.
    """
    files = {Path(path): _read(Path(path)) for path in paths}
    deflators = {file.deflator for file in files.values()} - {None}
    by_asset: dict[str, Path] = {}
    for path, file in files.items():
        name = str(file.prices.name)
        if name in assets if assets is not None else path not in deflators or len(files) == 1:
            if name in by_asset:
                raise DataError(f"'{by_asset[name]}' and '{path}' both hold '{name}'. Keep one.")
            by_asset[name] = path
    missing = [name for name in assets or () if name not in by_asset]
    if missing or not by_asset:
        raise DataError(f"There is no .ofc price file for {listed(missing) or 'any asset'}.")
    used = [files[by_asset[name]] for name in assets or by_asset]
    table = pd.concat([file.prices for file in used], axis=1, sort=True)
    calendars = sorted({file.deflator for file in used if file.deflator is not None})
    if len(calendars) > 1:
        names = listed([path.name for path in calendars])
        raise DataError(f"The prices use different deflators, {names}. Restate them in one.")
    if calendars:
        days = (files.get(calendars[0]) or _read(calendars[0])).prices.index
        table = table.reindex(days.sort_values())
    return table.rename_axis(index="date", columns="asset")


def _read(path: Path) -> PriceFile:
    numbered = enumerate(read_text(path).split("\n"), 1)
    lines = [(number, line.strip()) for number, line in numbered if line.strip()]
    end = next((place for place, (_, line) in enumerate(lines) if line.startswith("*")), None)
    fields = []
    for (number, line), (layout, pattern) in zip(lines, HEADER.items(), strict=False):
        match = re.fullmatch(pattern, line, re.IGNORECASE)
        if match is None:
            raise DataError(f"'{path}', line {number}, has '{line[:60]}' in place of '{layout}'.")
        fields.append(match[1])
    if end is None or end == len(HEADER):
        cut = end is None and len(lines) > len(HEADER)
        lack = "does not end with '*', so it may be cut short" if cut else "has no prices"
        raise DataError(f"'{path}' {lack}.")
    prices: dict[datetime, float] = {}
    for number, line in lines[len(HEADER) : end]:
        day, price = _quote(line, f"'{path}', line {number},")
        if day in prices:
            raise DataError(f"'{path}', line {number}, repeats the date {day:%d/%m/%Y}.")
        prices[day] = price
    # The files come from a system that ignores letter case in names.
    beside = (own for own in path.parent.iterdir() if own.name.lower() == fields[1].lower())
    return PriceFile(pd.Series(prices, name=fields[0]), next(beside, None))


def _quote(line: str, place: str) -> tuple[datetime, float]:
    match = QUOTE.fullmatch(line)
    try:
        if match is None:
            raise ValueError
        day, month, year = (int(part) for part in match.groups()[:3])
        year = year if len(match[3]) == 4 else FIRST_YEAR + (year - FIRST_YEAR) % 100
        date, price = datetime(year, month, day), float(match[4])
    except ValueError:
        raise DataError(f"{place} has '{line[:60]}' in place of 'dd/mm/yy price'.") from None
    if not 0 < price < math.inf:
        raise DataError(f"{place} has the price {price:g}, and a price must be above zero.")
    return date, price

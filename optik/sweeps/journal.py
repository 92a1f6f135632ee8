"""The results file of a sweep: JSON lines, a header and then a row for each finished scenario."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from optik.errors import DataError
from optik.language.nodes import (
    Apply,
    Constant,
    Gather,
    GroupSum,
    MatrixProduct,
    Node,
    ParameterNode,
    Sum,
    VariableNode,
    in_order,
)
from optik.language.statement import Statement
from optik.language.vetting import signature
from optik.sweeps.scenarios import Scenario
from optik.tables.disk import PathLike, read_bytes, written_whole

FORMAT = 1


def digest(*parts: Any) -> str:
    """A short name for some text and numbers, the same on every machine."""
    total = hashlib.sha256()
    for part in parts:
        if sparse.issparse(part):
            content = digest(part.shape, part.indptr, part.indices, part.data).encode()
        elif isinstance(part, str):
            content = part.encode()
        else:
            content = np.asarray(part, dtype="<f8").tobytes()
        total.update(len(content).to_bytes(8, "little") + content)
    return total.hexdigest()[:32]


def scenario_key(scenario: Scenario) -> str:
    """A scenario is known by its values, so rows may be added or reordered between runs."""
    return digest(*(part for name in sorted(scenario) for part in (name, scenario[name])))


def fingerprint(statement: Statement, swept: Collection[str], recorded: Mapping[str, Node]) -> str:
    """Everything that decides a row, apart from the values of the swept parameters."""
    roots = [*statement.roots, *recorded.values()]
    numbers = {node: number for number, node in enumerate(in_order(roots, literal=True))}
    parts: list[Any] = [statement.sign, statement.row_lower, statement.row_upper, statement.integer]
    for node in numbers:
        children = [numbers[child.literal or child] for child in node.children]
        parts += [children, *_content(node, swept)]
    return digest(*parts, *recorded, [numbers[root.literal or root] for root in roots])


def _content(node: Node, swept: Collection[str]) -> list[Any]:
    """The words here are part of the file format, so they do not follow the names of classes."""
    match node:
        case Constant():
            return ["constant", node.values]
        case VariableNode():
            return ["variable", node.name, node.span.start, node.size]
        case ParameterNode():
            return ["parameter", node.name, node.size if node.name in swept else node.values]
        case Sum():
            return ["sum", node.weights]
        case Gather():
            return ["gather", node.positions]
        case GroupSum():
            return ["groups", node.groups.starts]
        case MatrixProduct():
            return ["matrix", node.matrix, node.width]
        case Apply():
            return [*node.function.identity(node.groups), *signature(node.function, node.groups)]
    return ["joined", node.size]


class Journal:
    """The rows of earlier runs, and a place to append new ones as they finish."""

    def __init__(self, path: PathLike, name: str, model: str, columns: list[str]) -> None:
        self._path = Path(path)
        self.rows: dict[str, dict[str, Any]] = {}
        header = {"optik": "sweep", "format": FORMAT, "name": name, "model": model}
        if self._path.exists() and self._path.stat().st_size:
            self._resume(model, columns)
        else:
            with written_whole(path) as file:
                file.write(json.dumps({**header, "values": columns}).encode() + b"\n")

    def _resume(self, model: str, columns: list[str]) -> None:
        content = read_bytes(self._path)
        whole = content[: content.rfind(b"\n") + 1]
        try:
            header, *rows = [json.loads(line) for line in whole.splitlines() if line.strip()]
            known = header["optik"] == "sweep" and header["format"] <= FORMAT
            self.rows = {row.pop("scenario"): row for row in rows} if known else {}
        except (ValueError, KeyError, TypeError, AttributeError):
            known = False
        if not known:
            raise DataError(
                f"'{self._path}' is not a results file that this version of optik can resume, and "
                "was left as it is. Choose another name."
            )
        if header["model"] != model or header["values"] != columns:
            raise DataError(
                f"'{self._path}' holds the results of another model ('{header['name']}'), or of "
                "this one with other data or other recorded values. Choose another name, or "
                "delete the file to start again."
            )
        if len(whole) < len(content):  # The last run was killed in the middle of a line.
            with written_whole(self._path) as file:
                file.write(whole)

    def append(self, key: str, row: Mapping[str, Any]) -> None:
        """Record a row for good."""
        try:
            with open(self._path, "a", encoding="utf-8") as file:
                file.write(json.dumps({"scenario": key, **row}) + "\n")
        except OSError as error:
            raise DataError(f"Cannot write '{self._path}': {error.strerror}.") from None

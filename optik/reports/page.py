"""A result as one HTML page that needs nothing else."""

from __future__ import annotations

import base64
import io
from importlib.resources import files
from typing import Any, NamedTuple

import pandas as pd

from optik.certificates.certificate import TOLERANCE
from optik.crosscheck.agreement import CrossCheck
from optik.plotting import drawn
from optik.reports.content import Content, Drawing
from optik.tables.writing import headers, rows
from optik.version import __version__
from optik.wording import capitalised

MOST_ROWS, MOST_COLUMNS = 500, 40
# A plot with more marks than fit in this many bytes of SVG goes in as pixels.
LARGEST_VECTOR = 300_000

STATUSES = {
    "optimal": ("good", "Optimal"),
    "locally_optimal": ("good", "Locally optimal"),
    "feasible": ("fair", "Feasible, not proved optimal"),
    "infeasible": ("bad", "Infeasible"),
    "unbounded": ("bad", "Unbounded"),
    "inaccurate": ("bad", "Answer rejected"),
    "failed": ("bad", "No answer"),
}
VERDICTS = {
    "optimality": "optik checked, from the problem as you gave it, that the answer meets every "
    "constraint and that no better one exists.",
    "stationarity": "optik checked that the answer meets every constraint and the conditions for "
    "a local optimum. The model is not convex, so a better answer may exist elsewhere.",
    "feasibility": "optik checked that the answer meets every constraint, and recomputed its "
    "objective. How far it is from the best rests on the solver's own bound.",
    "infeasibility": "optik checked a proof that the constraints cannot all hold.",
    "unboundedness": "optik checked a direction in which the objective improves without limit.",
    "rejected": "The solver claimed an answer, and it failed optik's checks.",
    "unverified": "optik could not check this outcome itself.",
}


class Shown(NamedTuple):
    """A table as the template takes it. Each cell is its text and whether it is a number."""

    name: str
    headers: list[tuple[str, bool]]
    rows: list[list[tuple[str, bool]]]
    note: str


def rounded(value: Any) -> str:
    """A number to about six digits, with its thousands apart; anything else as it prints."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float):
        return str(value)
    return f"{value:,.0f}" if 1e6 <= abs(value) < 1e15 else f"{value + 0.0:,.6g}"


def _shown(name: str, table: pd.DataFrame) -> Shown:
    part = table.iloc[:MOST_ROWS, :MOST_COLUMNS]
    levels = part.index.nlevels
    numeric = [False] * levels + [kind.kind in "fiu" for kind in part.dtypes]
    body = [list(zip(map(rounded, row), numeric, strict=True)) for row in rows(part)]
    note = ""
    if part.shape != table.shape:
        note = (
            f"{len(part):,} of {len(table):,} rows and {part.shape[1]:,} of {table.shape[1]:,} "
            "columns are shown. Save the result as .xlsx for all."
        )
    return Shown(capitalised(name), list(zip(headers(part), numeric, strict=True)), body, note)


def _image(drawing: Drawing) -> str:
    figure = drawn(drawing)
    for kind, media in ("svg", "svg+xml"), ("png", "png"):
        content = io.BytesIO()
        figure.savefig(
            content, format=kind, dpi=150, **({"metadata": {"Date": None}} if kind == "svg" else {})
        )
        address = f"data:image/{media};base64,{base64.b64encode(content.getvalue()).decode()}"
        if content.tell() <= LARGEST_VECTOR:
            break
    return address


def _tables(result: Content) -> list[Shown]:
    if result.has_values:
        return [_shown(name, table) for name, table in result.tables.items()]
    conflict = result._conflict()
    return [] if conflict is None else [_shown("The conflict", conflict.table)]


def _residuals(result: Content) -> Shown | None:
    residuals = () if result.certificate is None else result.certificate._residuals
    if not residuals:
        return None
    table = pd.DataFrame(
        [
            [
                f"{own.value:.1e}",
                "passed" if own.value <= TOLERANCE else "FAILED",
                own.place if own.value else "",
            ]
            for own in residuals
        ],
        index=pd.Index([own.check for own in residuals], name="check"),
        columns=["relative error", "against 1e-06", "largest at"],
    )
    return _shown("Checks", table)


def as_page(result: Content, check: CrossCheck | None = None) -> str:
    """The answer, its plots and tables, the model, the certificate and the cross-check."""
    import jinja2

    source = files("optik.reports").joinpath("page.html").read_text(encoding="utf-8")
    template = jinja2.Template(source, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    tone, status = STATUSES.get(result.status, ("good", result.status))
    headline = result._headline() if result.has_values else {}
    drawings = result._drawings() if result.has_values else {}
    page: str = template.render(
        result=result,
        tone=tone,
        status=status,
        reason=result.message if result.has_values else result._why(),
        figures={name: rounded(own) for name, own in headline.items() if len(rounded(own)) <= 24},
        remarks={name: rounded(own) for name, own in headline.items() if len(rounded(own)) > 24},
        plots={capitalised(name): _image(drawing) for name, drawing in drawings.items()},
        tables=_tables(result),
        algebra=result._algebra,
        verdict=result._what_was_checked() or VERDICTS.get(result.verdict, ""),
        residuals=_residuals(result),
        check=check,
        opinions=None if check is None else _shown("Solvers", _comparable(check.table)),
        version=__version__,
    )
    return page


def _comparable(table: pd.DataFrame) -> pd.DataFrame:
    """Objectives to ten digits, since it is the last ones that are compared."""
    formats = {"objective": "{:,.10g}", "residual": "{:.1e}", "seconds": "{:.3f}"}
    columns = {
        name: table[name].map(own.format, na_action="ignore")
        for name, own in formats.items()
        if name in table
    }
    return table.assign(**columns)

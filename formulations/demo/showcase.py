"""The five sample problems, and the table of how two solvers agree on each."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import pandas as pd

from optik import CrossCheck, Model, UnsupportedError
from optik.extend import (
    CHOOSERS,
    Claim,
    Drawing,
    Interruptible,
    Residual,
    Result,
    Ruling,
    certify_conditions,
    interrupted,
    progress_bar,
    solvers_that_fit,
    weakest,
)

from .. import dea, flow, hydro, portfolio
from ..samples import sample

PAIRS = "two for each problem"
WITHOUT_IPOPT = (
    "Ipopt is not installed, so slp alone solved the head effect, and the cross-check is of the "
    "fixed-head LP. For Ipopt, run pip install '.[ipopt]' in optik's folder."
)


class Exhibit(NamedTuple):
    """Something with a `crosscheck`, and the two solvers for it. `theirs` may be absent."""

    title: str
    subject: Any
    theirs: str | None
    ours: str
    goal: dict[str, float] | None = None


def exhibits() -> Iterator[Exhibit]:
    """The problems, built one at a time."""
    index = sample("stocks-bonds-money-market-index.csv", "year")
    mix = portfolio.Markowitz(portfolio.estimate(index, ddof=0))
    yield Exhibit(
        "Markowitz, 1960-2003 indexes", mix, "osqp", "interior-point", {"target_return": 0.08}
    )

    shares = sample("brazil-seven-stocks.csv", "asset")
    mean, covariance = shares.iloc[:, 0], shares.iloc[:, 1:].to_numpy()
    few = portfolio.Markowitz(mean, covariance, max_assets=3, min_weight=0.1)
    yield Exhibit(
        "Best 3 of 7 Brazilian shares", few, "scip", "branch-and-bound", {"risk_tolerance": 0.1}
    )

    states = sample("dea-brazil-states.csv", "state")
    study = dea.Efficiency(states, inputs=["consumption"], outputs=["gdp", "ipc", "hdi"])
    yield Exhibit("DEA, 27 Brazilian states", study, "highs", "dual-simplex")

    river = hydro.Cascade(sample("hydro-plants.csv"), sample("hydro-series.csv"))
    ipopt = "ipopt" if "ipopt" in solvers_that_fit(river.model) else None
    yield Exhibit("Hydro week (synthetic)", river, ipopt, "slp")
    if ipopt is None:
        yield Exhibit("The same at fixed head", river.fixed_head_model(), "highs", "dual-simplex")

    network = flow.Multicommodity(
        sample("flow-arcs.csv"), sample("flow-demands.csv"), cost="quartic"
    )
    yield Exhibit("Quartic flow (synthetic)", network, "clarabel", "interior-point")


def compared(exhibit: Exhibit, solver: str, time_limit: float | None) -> CrossCheck:
    """The cross-check, with the user's choice of solver first where that gives an answer."""
    usual = [name for name in (exhibit.theirs, exhibit.ours) if name is not None]
    asked = [] if solver in ("auto", exhibit.ours) else [[solver, exhibit.ours]]
    for names in (*asked, usual):
        check: CrossCheck = exhibit.subject.crosscheck(
            names, time_limit=time_limit, **exhibit.goal or {}
        )
        if check.table["objective"].notna().all():
            break
    return check


class Showcase(Result):
    """The outcome of the demo. It has values only if every pair of solvers agrees."""

    title = "optik demo"

    def __init__(self, checks: dict[str, CrossCheck], *, complete: bool) -> None:
        self._checks = checks
        self._table = pd.DataFrame([_row(check) for check in checks.values()], index=list(checks))
        self._table.index.name = "problem"
        rulings = {title: _ruling(check) for title, check in checks.items()}
        stopped = [] if complete else [certify_conditions(PAIRS, Claim.FAILED)]
        super().__init__(weakest([*rulings.values(), *stopped]))
        faults = [title for title, own in rulings.items() if own.objective is None]
        message = "\n\n".join(f"{title}\n{checks[title]}" for title in faults)
        self.message = message if complete else "The demo was interrupted."

    def comparison(self) -> CrossCheck:
        """The cross-checks as one."""
        return CrossCheck.of_parts(
            {title: own for title, own in self._checks.items() if len(own.table) > 1}
        )

    def _headline(self) -> dict[str, Any]:
        pairs = [check for check in self._checks.values() if len(check.table) > 1]
        agreed = f"{sum(check.agree for check in pairs)} of {len(pairs)}"
        note = {} if len(pairs) == len(self._checks) else {"Note": WITHOUT_IPOPT}
        return {"Problems on which a third-party solver and ours agree": agreed, **note}

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"Agreement": self._table}

    def _fields(self) -> dict[str, Any]:
        return {"problems": self._table.to_dict("index")}

    def _drawings(self) -> dict[str, Drawing]:
        return {"agreement": self._draw_agreement}

    def _draw_agreement(self, figure: Any) -> None:
        differences = self._table["difference"].dropna()[::-1]
        figure.set_size_inches(8, 3)
        axes = figure.subplots()
        axes.plot(differences.clip(lower=1e-16), differences.index, "o")
        axes.axvline(1e-6, color="tab:red", label="tolerance")
        axes.set(
            xscale="log", xlim=(3e-17, 1e-4), xlabel="relative difference of the two objectives"
        )
        axes.xaxis.set_major_formatter("{x:.0e}")
        axes.legend(loc="upper right")

    def __repr__(self) -> str:
        formats = {"objective": "{:.9g}".format, "difference": "{:.0e}".format}
        table = self._table.rename_axis(None).to_string(formatters=formats, na_rep="-")
        lines = [f"{name}: {value}" for name, value in self._headline().items()]
        return "\n".join([table, "", *lines, self.message]).rstrip()


def _ruling(check: CrossCheck) -> Ruling:
    """No row claims more than the head effect can, which is not convex: a local optimum."""
    answers = [own for own in check.opinions if own.counts]
    if not answers or (len(check.opinions) > 1 and not check.agree):
        return certify_conditions(PAIRS, Claim.FAILED)
    residual = Residual("certificate", max(own.residual or 0.0 for own in answers))
    return certify_conditions(PAIRS, Claim.STATIONARY, answers[-1].objective, [residual])


def _row(check: CrossCheck) -> dict[str, Any]:
    table = check.table
    first, last = table["objective"].iloc[[0, -1]]
    paired = len(table) > 1
    return {
        "objective": last,
        "solvers": " + ".join(table.index),
        "verified": table["verdict"].iloc[-1],
        "difference": abs(first - last) / abs(last) if paired else float("nan"),
        "agree": ("yes" if check.agree else "NO") if paired else "-",
    }


def _require_installed(solver: str) -> None:
    """A cross-check would only list a missing solver as failed, where a solve says what to do."""
    model = Model()
    model.minimize(model.variable("x", lower=0))
    with suppress(UnsupportedError):
        model.solve(solver)


def run_showcase(solver: str, time_limit: float | None) -> Showcase:
    """Solve every sample problem twice."""
    if solver not in CHOOSERS:
        _require_installed(solver)
    checks = {}
    with Interruptible(), progress_bar(None, "demo", unit=" problems") as bar:
        for exhibit in exhibits():
            checks[exhibit.title] = compared(exhibit, solver, time_limit)
            bar.update()
            if interrupted():
                break
        return Showcase(checks, complete=not interrupted())

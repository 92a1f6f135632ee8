"""`read_mdl`, and the `Program` that it returns."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from optik import DataError, OptikWarning
from optik.extend import Dialect, PathLike, counted, listed, read_text, suggestion

from ..algebra import GOAL_NAMES
from ..data.assets import not_negative, per_asset
from ..data.covariance import repaired, require_semidefinite
from ..data.estimates import Estimates
from ..data.lognormal import estimate_lognormal
from ..data.mdl.correlations import correlations
from ..data.mdl.interpreter import MOMENTS, Interpreter
from ..data.mdl.options import OPTION_TERMS, instruments, log_correlation
from ..data.mdl.parsing import Source
from ..data.ofc import asset_of, price_files, read_ofc
from ..data.options.moments import moments_of
from ..data.reading import read_prices
from .markowitz import Markowitz
from .options import OptionPortfolio


def read_mdl(
    *paths: PathLike,
    correlation: Any = None,
    prices: Any = None,
    dialect: Dialect | None = None,
    **filter_settings: Any,
) -> Program:
    """Read MDL files in turn, in one namespace.

    Args:
        *paths: The files.
        correlation: One number for all pairs, a table, a file or an array.
        prices: The source of what neither that nor the text gives: a table, a file or a folder of
            `.ofc` files, by default the first file's folder.
        dialect: How those tables are written, where that cannot be told from the files.
        **filter_settings: `horizon`, `hurst`, `samples`, `interval` and `final_date`, as in
            `estimate_lognormal`. They override the text's.

    Returns:
        What the files declare.

    Examples:
        >>> from optik.formulations import portfolio
        >>> from pathlib import Path
        >>> text = "all = {A, B}; er = {0.04@A, 0.1@B}; std = {0.1@A, 0.2@B};"
        >>> _ = Path("two.mdl").write_text(text + "normal: sum[all] $ == 1;")
        >>> program = portfolio.read_mdl("two.mdl", correlation=0)
        >>> program["er"].to_dict()
        {'A': 0.04, 'B': 0.1}
    """
    if not paths:
        raise DataError("read_mdl needs at least one file.")

    def price_filter(assets: list[str], settings: Mapping[str, Any]) -> Estimates | None:
        table = _prices(prices, Path(paths[0]).parent, assets, dialect)
        return None if table is None else estimate_lognormal(table, **settings)

    state = Interpreter(price_filter, filter_settings)
    for path in paths:
        state.run(Source(str(path), read_text(path)))
    if not state.assets:
        raise DataError(f"'{paths[0]}' has no statements. Begin with all = {{A, B, ...}};")
    given = None
    if correlation is not None:
        given = correlations(correlation, pd.Index(state.shares), state.declared, dialect)
    return Program(str(paths[0]), state, given)


def _prices(
    given: Any, folder: Path, assets: list[str], dialect: Dialect | None
) -> pd.DataFrame | None:
    if given is None:
        files = price_files(folder)
        return read_ofc(files, assets) if any(asset_of(path) in assets for path in files) else None
    if isinstance(given, str | os.PathLike) and Path(given).is_dir():
        return read_ofc(price_files(given), assets)
    table = given if isinstance(given, pd.DataFrame) else read_prices(given, dialect)
    missing = [asset for asset in assets if asset not in table.columns]
    if missing:
        raise DataError(f"There are no prices for {listed(missing)}.")
    return table[assets]


class Program:
    """What MDL files declare. `program[name]` is a value, and `problem()` the model to solve.

    Attributes:
        assets: The universe, as the text leaves it.
        printed: A line for each `print` statement.

    Examples:
        >>> from optik.formulations import portfolio
        >>> from pathlib import Path
        >>> text = "all = {A, B}; er = {0.04@A, 0.1@B}; std = {0.1@A, 0.2@B};"
        >>> _ = Path("two.mdl").write_text(text + "normal: sum[all] $ == 1;")
        >>> program = portfolio.read_mdl("two.mdl", correlation=0)
        >>> program.problem().solve().weights.round(3).to_dict()
        {'A': 0.8, 'B': 0.2}
    """

    def __init__(self, name: str, state: Interpreter, correlation: pd.DataFrame | None) -> None:
        self._name, self._state, self._correlation = name, state, correlation
        self.assets = pd.Index(list(state.assets), name="asset")
        self.printed = state.printed

    def __contains__(self, name: object) -> bool:
        return name in self._state.values

    def __getitem__(self, name: str) -> Any:
        """The final value of a name: a number, or a Series over the assets."""
        if name in MOMENTS:
            self._state.update_moments(name)
        if name not in self:
            hint = suggestion(name, self._state.values)
            if name in MOMENTS:
                hint = " Assign it, or supply .ofc price files beside the model or with --prices."
            raise DataError(f"'{self._name}' gives '{name}' no value.{hint}")
        value = self._state.values[name]
        return pd.Series(value, self.assets, name=name, copy=True) if value.ndim else float(value)

    @property
    def equalities(self) -> tuple[pd.DataFrame, pd.Series]:
        """Te and te of the rows Te x = te."""
        return self._rows({"==": 1.0})

    @property
    def inequalities(self) -> tuple[pd.DataFrame, pd.Series]:
        """Tl and tl of the rows Tl x <= tl. A row written with >= is negated."""
        return self._rows({"<=": 1.0, ">=": -1.0})

    def _rows(self, signs: Mapping[str, float]) -> tuple[pd.DataFrame, pd.Series]:
        rows = [row for row in self._state.rows.values() if row.sense in signs]
        names = pd.Index([row.name for row in rows], name="row")
        matrix = [signs[row.sense] * row.coefficients + 0.0 for row in rows]
        sides = [signs[row.sense] * row.side for row in rows]
        return pd.DataFrame(matrix, names, self.assets, float), pd.Series(sides, names, float)

    @property
    def options(self) -> pd.DataFrame:
        """A row per option: kind, underlying, premium, spot, strike and days to exercise."""
        table = self._state.option_table()
        for name, term in OPTION_TERMS.items():
            unset = list(table.index[table[term] <= 0])
            if unset:
                raise DataError(
                    f"'{self._name}' needs a {name} ({term}) above 0 for {listed(unset)}."
                )
        return table.rename_axis("option")

    def option_returns(self, final_prices: Any) -> pd.Series:
        """What the options return at exercise.

        Args:
            final_prices: One price, or one for each underlying.

        Returns:
            Each option's return on its premium.
        """
        table = self.options
        shares = pd.Index(table["underlying"].unique())
        final = pd.Series(per_asset(final_prices, shares, "final_prices"), shares)
        gain = table["underlying"].map(final) - table["strike"]
        payoff = gain.where(table["kind"] == "call", -gain).clip(lower=0.0)
        return (payoff / table["premium"] - 1).rename("return")

    @property
    def estimates(self) -> Estimates:
        """er, and the covariance from std and the correlations, before short sales flip signs.

        With options, these are `OptionMoments`.
        """
        return self._estimates(repair=False)

    def _estimates(self, *, repair: bool) -> Estimates:
        options, shares = self.options, self.assets[self.assets.isin(self._state.shares)]
        mean, deviation = self["er"][shares], self["std"][shares]
        if not not_negative(deviation.to_numpy(), shares, "std").all():
            riskless = listed(list(shares[deviation == 0]))
            warnings.warn(f"std is 0 for {riskless}, so riskless.", OptikWarning, stacklevel=3)
        correlation, filtered = self._correlations(shares), self._state.filtered
        origin = "as given" if self._correlation is not None else "from the prices"
        note = f"er and std as '{Path(self._name).name}' leaves them"
        note += f"; correlations {origin}" if len(shares) > 1 else ""
        notes = [*(() if filtered is None else filtered.conventions), note]
        if options.empty:
            return Estimates(mean, correlation * np.outer(deviation, deviation), tuple(notes))
        if repair:
            correlation, changes = repaired(correlation)
            notes += changes
        require_semidefinite(correlation, "correlation")
        of_logs, period = log_correlation(mean, deviation, correlation), self._state.period()
        if of_logs is None:
            of_logs = correlation
            notes.append("no lognormal returns have those correlations, so their logarithms do")
        own = instruments(options, mean, deviation, of_logs, period)
        return moments_of(own, (*notes, f"a holding period of {period.days:g} days"))

    def _correlations(self, shares: pd.Index) -> pd.DataFrame:
        if self._correlation is not None or len(shares) <= 1:
            given = 1.0 if self._correlation is None else self._correlation.to_numpy()
            return pd.DataFrame(given, shares, shares)
        self._state.filter_prices()
        if self._state.filtered is None:
            raise DataError(
                f"'{self._name}' needs correlations. Give a table or one number for all pairs "
                "(--correlation), or prices to estimate them from (--prices)."
            )
        return self._state.filtered.correlation.reindex(index=shares, columns=shares)

    def problem(self, **rules: Any) -> Markowitz:
        """The mean-variance problem with the text's rows.

        Args:
            **rules: Further keywords of `Markowitz`, or with options those of `OptionPortfolio`.

        Returns:
            A `Markowitz`, which with options is an `OptionPortfolio`.
        """
        estimates, budget = self._estimates(repair=bool(rules.get("repair"))), self._state.budget
        if budget is None:
            raise DataError(f"'{self._name}' has no budget. Add 'normal: sum[all] $ == 1;'.")
        if "budget" in rules or ("short" in rules and "short" in self):
            taken = "budget" if "budget" in rules else "short"
            raise DataError(f"'{self._name}' sets '{taken}' itself. Change it there.")
        if "short" in self:
            rules["short"] = self.assets[per_asset(self["short"], self.assets, "short") != 0]
        kind: Any = OptionPortfolio if self._state.options else Markowitz
        problem: Markowitz = kind(estimates, budget=budget.side, **rules)
        model = problem.model
        model.remove("budget")
        for name, coefficients, sense, side in self._state.rows.values():
            left = _weighted(problem, pd.Series(coefficients, self.assets))
            row = left == side if sense == "==" else left <= side if sense == "<=" else left >= side
            model.require(f"{name}_row" if name in model or name in GOAL_NAMES else name, row)
        return problem

    def __repr__(self) -> str:
        sizes = f"{counted(len(self.assets), 'asset')}, {counted(len(self._state.rows), 'row')}"
        return f"MDL program '{self._name}': {sizes}"


def _weighted(problem: Markowitz, coefficients: pd.Series) -> Any:
    """The left side of a row, in the form that prints best."""
    used = coefficients[coefficients != 0]
    if used.empty or (used != 1).any():
        return problem.weights @ coefficients
    if len(used) == 1:
        return problem.weights[used.index[0]]
    whole = len(used) == len(coefficients)
    return (problem.weights if whole else problem.weights.sel(asset=list(used.index))).sum()

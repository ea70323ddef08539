"""From a daily census to the next weeks' risk."""

import datetime as dt
import shlex
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from stochbeds import files
from stochbeds.api.arguments import Source, check_ensemble, whole_number
from stochbeds.api.output import Output, csv_writer
from stochbeds.ensemble.solvers import Solver
from stochbeds.errors import InputError, shorten, warn
from stochbeds.inference.filter import Members, follow
from stochbeds.inference.forecast import BLOCK, Outlook
from stochbeds.inference.forecast_census import Census, check_fresh, read_census
from stochbeds.inference.forecast_dynamics import MEAN_FIELD, Dynamics
from stochbeds.inference.forecast_scenario import choose_scenario, for_demand
from stochbeds.inference.forecast_summary import reduce_runs
from stochbeds.inference.hub import hub_table
from stochbeds.model.arrays import Floats
from stochbeds.scenario import limits
from stochbeds.scenario.scenario import Scenario
from stochbeds.views.forecast_answer import forecast_answer
from stochbeds.views.progress import progress_bar

if TYPE_CHECKING:
    from matplotlib.figure import Figure

INPUTS = ("summary.json", "forecasts.csv", "census.csv", "scenario.toml", "report.html")
FILES = (*INPUTS, "daily.csv", "peaks.csv", "occupancy.png")
MOST_HORIZON = 90
MOST_RUNS = 1_000_000
_MOST_EXACT_CASES = 1e10  # people infected today × days × runs

Counts = pd.Series | pd.DataFrame | Mapping[str, pd.Series]


@dataclass(frozen=True, eq=False, repr=False)
class FromCensus(Output):
    scenario: Scenario  # the model as it was before the data
    summary: dict[str, Any]
    census: pd.DataFrame  # the data used, a column for each series
    forecasts: pd.DataFrame  # quantiles in the Hubverse layout

    def _writers(self) -> dict[str, files.Writer]:
        return {
            "forecasts.csv": csv_writer(self.forecasts),
            "census.csv": csv_writer(self.census, index=True),
            "scenario.toml": files.text_writer(self.scenario.to_toml()),
        }

    def _scenarios(self) -> list[Scenario]:
        return [self.scenario]


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(FromCensus):
    """What `forecast` returns. Day 0 of `daily` and `peaks` is the forecast's date."""

    _KIND = "forecast"

    daily: pd.DataFrame
    peaks: pd.DataFrame

    def _answer(self) -> list[list[str]]:
        return forecast_answer(self.summary, self.daily)

    def _figures(self) -> dict[str, Callable[[], "Figure"]]:
        from stochbeds.views.forecast_figures import forecast_figure

        parts = self.summary, self.daily, self.peaks, self.census
        return {"occupancy.png": lambda: forecast_figure(*parts)}

    def _writers(self) -> dict[str, files.Writer]:
        tables = {"daily.csv": csv_writer(self.daily), "peaks.csv": csv_writer(self.peaks)}
        return super()._writers() | tables


def forecast(
    census: Counts,
    *,
    population: int | None = None,
    capacity: int | Mapping[str, int] | None = None,
    series: str = "icu",
    as_of: dt.date | str | None = None,
    horizon: int = 28,
    scenario: Source | None = None,
    parameters: Mapping[str, Any] | None = None,
    fixed: bool = False,
    steady: bool = False,
    location: str = "local",
    runs: int = 2000,
    seed: int = 1,
    method: str = "auto",
    steps_per_day: int | None = None,
    workers: int | None = None,
    progress: bool = False,
) -> Forecast:
    """Estimate today's hidden infections and transmission from a census, and run on from there.

    `census` is a Series by date of the bed type `series`, or several by name, such as
    `{"icu": …, "ward": …}`; `capacity` is then by name too. Nothing after `as_of` is used.
    `scenario` is one's own model, or a file of planned changes to the default one; `parameters`
    are set on either, and `fixed` holds uncertain ones at their medians. With `steady`,
    transmission keeps its present level and nobody reacts to a rising census.
    """
    request = Request(
        census, series, as_of, population, capacity, scenario, parameters, fixed, steady, location,
        horizon, (runs, seed, method, steps_per_day, workers), MOST_RUNS,
    )  # fmt: skip
    data = request.census
    check_fresh(data)
    (members,) = follow(request.dynamics, data, [data.last_day], request.seed)
    for number in members.jumped:
        warn(
            f"The last {data.names[number]} census, {data.counts[-1, number]:,.0f}, is far from the "
            "days before, and the forecast takes it at its word. If it is a slip, correct it."
        )
    days = -(-request.runs // BLOCK) * BLOCK * (2 * request.horizon + 1)
    with progress_bar(f"{request.runs:,} runs", days, progress) as watch:
        found = reduce_runs(request.outlook(members), request.runs, request.workers, watch)
    as_of = data.date(data.last_day)
    summary = found.summary | request.summary("forecast", f"--as-of {as_of}")
    table = request.table([data.last_day], found.levels[None])
    summary |= {"as_of": str(as_of)}
    return Forecast(request.scenario, summary, data.frame(), table, found.daily, found.peaks)


class Request:
    """The arguments that `forecast` and `backtest` share, checked and made ready."""

    def __init__(
        self,
        census: Counts,
        series: str,
        as_of: object,
        population: int | None,
        capacity: int | Mapping[str, int] | None,
        scenario: Source | None,
        parameters: Mapping[str, Any] | None,
        fixed: bool,
        steady: bool,
        location: str,
        horizon: int,
        ensemble: tuple[Any, Any, Any, Any, Any],
        most_runs: int,
    ) -> None:
        self.runs = whole_number("runs", ensemble[0], 1, most_runs)
        _, self.seed, method, steps, self.workers = check_ensemble(*ensemble)
        self.solver = Solver(
            "exact" if method == "exact" else "leap", steps or MEAN_FIELD.steps_per_day
        )
        self.horizon = whole_number("horizon", horizon, 1, MOST_HORIZON)
        self.steady, self.location = bool(steady), _location(location)
        several = isinstance(census, Mapping | pd.DataFrame)
        self.census = read_census(dict(census.items()) if several else {series: census}, as_of)
        if population is not None:
            population = whole_number("population", population, 1, limits.PEOPLE)
        beds = _capacities(capacity, self.census)
        chosen = choose_scenario(scenario, self.census, population, beds, parameters or {})
        self.scenario = chosen.fixed() if fixed else chosen
        end = self.census.date(self.census.last_day)
        days = max((end - (chosen.start or end)).days, 0) + self.horizon
        self.dynamics = Dynamics(for_demand(self.scenario, days), self.census.names, self.seed)

    def outlook(self, members: Members) -> Outlook:
        people = members.state[:, : len(self.dynamics.people)]
        infected = float(np.mean(people @ self.dynamics.infected))
        work = infected * self.horizon * max(self.runs, BLOCK)
        if self.solver.method == "exact" and work > _MOST_EXACT_CASES:
            raise InputError(
                f"With about {infected:,.0f} people infected, exact runs are past the limit of "
                f"{_MOST_EXACT_CASES:.0e} infected × days × runs. Use --method leap."
            )
        settings = self.horizon, self.solver, self.seed, self.steady
        return Outlook(self.dynamics, self.census, members, *settings)

    def table(self, days: list[int], levels: Floats) -> pd.DataFrame:
        dates = pd.DatetimeIndex([self.census.date(day) for day in days])
        horizons = range(1, self.horizon + 1)
        return hub_table(levels, dates, self.census.names, horizons, self.location)

    def summary(self, command: str, flags: str) -> dict[str, Any]:
        """What both summaries hold, with the command that makes the results folder again."""
        census, solver = self.census, self.solver
        words = [f"stochbeds {command} census.csv --scenario scenario.toml"]
        words += [f"--column {name} --series {name}" for name in census.names]
        words += [flags, f"--horizon {self.horizon} --location {shlex.quote(self.location)}"]
        words += [f"--runs {self.runs} --seed {self.seed} --method {solver.method}"]
        words += [f"--steps-per-day {solver.steps_per_day}"] * (solver.method == "leap")
        return {
            "title": self.location,
            "location": self.location,
            "horizon": self.horizon,
            "steady": self.steady,
            "population": round(self.dynamics.people.sum()),
            "census": {name: _extent(column.dropna()) for name, column in census.frame().items()},
            "command": " ".join(words + ["--steady"] * self.steady),
        }


def _extent(counts: pd.Series) -> dict[str, Any]:
    first, last = (str(counts.index[k].date()) for k in (0, -1))
    return {
        "days": len(counts),
        "first_date": first,
        "last_date": last,
        "last": counts.iloc[-1].item(),
    }


def _capacities(capacity: int | Mapping[str, int] | None, census: Census) -> dict[str, int]:
    if capacity is not None and not isinstance(capacity, Mapping):
        if len(census.names) > 1:
            raise InputError(
                f"There are several series, so say whose capacity {shorten(capacity, 30)} is, as in "
                f"--capacity {census.names[0]}={shorten(capacity, 30)}."
            )
        capacity = {census.names[0]: capacity}
    return {
        n: whole_number("capacity", beds, 0, limits.PEOPLE) for n, beds in (capacity or {}).items()
    }


def _location(location: object) -> str:
    name = str(location).strip()
    # A spreadsheet would run a cell that begins with one of these.
    if not name or name[0] in "=+-@" or shorten(name, 100) != name:
        raise InputError(
            f'location is "{shorten(location)}", but must be a name of up to 100 characters on one '
            "line that does not begin with =, +, - or @."
        )
    return name

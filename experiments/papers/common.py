"""What the papers' experiments share: options, table cells, figures and the page they write."""

import argparse
import datetime as dt
import functools
import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import pandas as pd
import seaborn as sns
from matplotlib import dates
from matplotlib.figure import Figure

import stochbeds as sb
from experiments.verification.report import table

_NAMES = {"icu": "ICU", "ward": "Ward", "active": "Active cases"}


class Study:
    """Prints each table, and keeps them all in results/papers/NAME/tables.md."""

    def __init__(self, name: str, about: str | None) -> None:
        parser = argparse.ArgumentParser(description=about)
        parser.add_argument("--runs", type=int, default=1000)
        self.run = functools.partial(sb.run, runs=parser.parse_args().runs)
        self.folder, self.text = Path("results/papers") / name, ""
        self.folder.mkdir(parents=True, exist_ok=True)
        warnings.simplefilter("ignore", sb.InputWarning)  # those of fits are in the tables

    def table(self, title: str, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        section = f"## {title}\n\n{table(headings, rows)}\n\n"
        print(section, end="", flush=True)
        self.text += section
        (self.folder / "tables.md").write_text(self.text, encoding="utf-8")

    def figure(
        self,
        file: str,
        title: str,
        results: Mapping[str, sb.Result],
        series: Sequence[str],
        observed: Mapping[str, pd.Series] | None = None,
    ) -> None:
        """A panel for each series, with each result's ODE and the band of 90% of its runs."""
        columns = min(len(series), 3)
        rows = -(-len(series) // columns)
        with sns.axes_style("whitegrid"):
            figure = Figure(figsize=(13, 1 + 3.4 * rows), layout="constrained")
            panels = [figure.add_subplot(rows, columns, k + 1) for k in range(len(series))]
            for axes, name in zip(panels, series, strict=True):
                _draw(axes, results, name, (observed or {}).get(name))
            lines = dict(zip(*panels[0].get_legend_handles_labels()[::-1], strict=True))
            figure.legend(lines.values(), lines, loc="outside lower center", ncols=4, frameon=False)
            figure.suptitle(f"{title}\nLines: the ODE. Bands: 90% of runs.", x=0.01, ha="left")
            figure.savefig(self.folder / file, dpi=110)


def _draw(axes, results: Mapping[str, sb.Result], name: str, observed: pd.Series | None) -> None:
    colours = sns.color_palette("colorblind", len(results))
    for (label, result), colour in zip(results.items(), colours, strict=True):
        days, dated = daily(result, name), bool(result.summary["start"])
        time = pd.to_datetime(days["date"]) if dated else days.index
        axes.fill_between(time, days["q05"], days["q95"], color=colour, alpha=0.2, lw=0)
        axes.plot(time, days["ode"], color=colour, label=label)
    if days["capacity"].notna().any():
        axes.plot(time, days["capacity"], "k--", lw=1, label="Capacity")
    if observed is not None:
        axes.plot(observed.index, observed, "k.", ms=3, label="Observed")
    axes.set(title=_NAMES.get(name, name.capitalize()), ylabel="People", ylim=(0, None))
    axes.yaxis.set_major_formatter("{x:,.0f}")
    if dated:
        axes.xaxis.set_major_locator(dates.AutoDateLocator(minticks=3, maxticks=7))
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(axes.xaxis.get_major_locator()))
    else:
        axes.set_xlabel("Day")


def public(file: str, **options) -> pd.Series:
    path = Path(os.environ.get("STOCHBEDS_DATA", "../shared/data")) / file
    if not path.is_file():
        raise SystemExit(f"{path} is missing. Set STOCHBEDS_DATA to the folder of public data.")
    return sb.read_series(path, **options)


def daily(result: sb.Result, series: str) -> pd.DataFrame:
    return result.daily[result.daily["series"] == series].set_index("day")


def about(result: sb.Result, series: str) -> dict:
    return (result.summary["beds"] | result.summary["outputs"])[series]


def when(result: sb.Result, day: float | None) -> str:
    if day is None:
        return "never"
    if result.scenario.start is None:
        return f"day {day:.0f}"
    date = result.scenario.start + dt.timedelta(int(day))
    return f"{date.day} {date:%b}"


def spread(found: Mapping[str, float], show="{:,.0f}".format) -> str:
    return f"{show(found['q50'])} ({show(found['q05'])} to {show(found['q95'])})"


def peak(result: sb.Result, series: str) -> list[str]:
    """Two cells: the ODE, and the runs."""
    found = about(result, series)
    return [f"{found['ode']['peak']:,.0f}", spread(found["peak"])]


def day_of(result: sb.Result, series: str, key: str) -> list[str]:
    found, show = about(result, series), functools.partial(when, result)
    return [show(found["ode"][key]), spread(found[key], show) if found[key] else "never"]


def on_day(result: sb.Result, series: str, day: int) -> list[str]:
    found = daily(result, series).loc[day]
    return [f"{found['ode']:,.0f}", spread(found)]


def fitted(result, name: str, digits: int = 3) -> str:
    found = result.summary["parameters"][name]
    return "{value:.{n}f} ({low:.{n}f} to {high:.{n}f})".format(n=digits, **found)


def doubts(result) -> str:
    return ", ".join(f"`{found['kind']}`" for found in result.summary["warnings"]) or "none"

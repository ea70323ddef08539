"""A forecast and a back-test in plain sentences."""

import pandas as pd

from stochbeds.scenario.scenario import bed_label
from stochbeds.views.answer import Summary, beds_in_order, finding, interval, number, percent, when
from stochbeds.views.language import tr

_SHORT_HISTORY = 21  # days with data


def forecast_heading(summary: Summary) -> str:
    first, last = when(summary, 0), when(summary, summary["days"])
    return tr(
        "Forecast for {place}, {first} to {last}", place=summary["title"], first=first, last=last
    )


def forecast_answer(summary: Summary, daily: pd.DataFrame) -> list[list[str]]:
    rt = summary["rt"]
    trend = tr(
        "Rt is now about {middle:.2f} ({low:.2f} to {high:.2f}), with a {chance} chance that infections are rising.",
        middle=rt["q50"], low=rt["q05"], high=rt["q95"], chance=f"{min(max(rt['p_above_1'], 0.01), 0.99):.0%}",
    )  # fmt: skip
    beds = [
        _bed(summary, name, daily[daily["series"] == name].set_index("day"))
        for name in beds_in_order(summary)
    ]
    return [[forecast_heading(summary)], *beds, [trend], _caveats(summary)]


def _bed(summary: Summary, name: str, days: pd.DataFrame) -> list[str]:
    bed = summary["beds"][name]
    safe, safer = (bed["beds_needed"][level] for level in ("0.95", "0.99"))
    if bed["capacity"] is None:
        rest = tr("{safer:,} give 99%. Give --capacity for the chance of running out.", safer=safer)
        lines = [f"{finding(name, bed)}; {rest}"]
    else:
        lines = [f"{finding(name, bed)} ({interval(bed['p_exceed'])})."]
        if (first := bed["first_over_day"]) and first["q95"] == 0:
            lines.append(tr("It is over capacity already."))
        elif first:
            dates = {q: when(summary, first[q]) for q in ("q05", "q50", "q95")}
            lines.append(tr("If so, first around {q50} ({q05} to {q95}).", **dates))
        lines.append(
            tr("{safe:,} beds give 95% safety; {safer:,} give 99%.", safe=safe, safer=safer)
        )
    if bed["observed"]:
        census = summary["census"][name]
        date = when({"start": census["last_date"]}, 0)
        lines.append(
            tr("{date}: {count} patients, as reported.", date=date, count=number(census["last"]))
        )
    else:
        lines.append(tr("No census of these beds was given: they follow from the model's shares."))
    for day in sorted({*range(7, summary["days"], 7), summary["days"]}):
        band = {q: int(days.at[day, q]) for q in ("q05", "q50", "q95")}
        date = when(summary, day)
        lines.append(
            tr("{date}: about {q50:,} ({q05:,} to {q95:,} in 90% of runs).", date=date, **band)
        )
    return lines


def _caveats(summary: Summary) -> list[str]:
    lines = [
        tr(
            "{runs:,} runs, seed {seed}. The spread covers chance, today's hidden infections and drifting transmission.",
            runs=summary["runs"], seed=summary["seed"],
        )
    ]  # fmt: skip
    if summary["steady"]:
        lines.append(tr("Transmission keeps today's level: nobody reacts to a rising census."))
    else:
        lines.append(
            tr(
                "It assumes that growth slows as the census rises, as it did for COVID-19. --steady shows what happens if not."
            )
        )
    if min(census["days"] for census in summary["census"].values()) < _SHORT_HISTORY:
        lines.append(tr("With under three weeks of data, the trend rests partly on assumptions."))
    return [*lines, tr("stochbeds backtest shows how such forecasts did on your own data.")]


def backtest_heading(summary: Summary) -> str:
    first, last = (when({"start": summary[key]}, 0) for key in ("first_date", "last_date"))
    return tr(
        "Back-test for {place}: {count:,} forecasts, {first} to {last}",
        place=summary["title"], count=summary["forecasts"], first=first, last=last,
    )  # fmt: skip


def verdict(name: str, scores: Summary) -> str:
    horizons = scores["horizons"].values()
    won = sum(found["wis"] < found["baseline_wis"] for found in horizons)
    return tr(
        "{beds}: better than the flat baseline at {won} of {horizons} horizons",
        beds=bed_label(name), won=won, horizons=len(horizons),
    )  # fmt: skip


def backtest_answer(summary: Summary) -> list[list[str]]:
    paragraphs = [[backtest_heading(summary)]]
    for name, scores in summary["series"].items():
        horizons = scores["horizons"].items()
        paragraphs.append([f"{verdict(name, scores)}.", *(_horizon(*item) for item in horizons)])
        paragraphs.append(_exceedance(name, scores))
    notes = [
        tr(
            "The relative score is the weighted interval score over the baseline's: below 1 is better."
        ),
        tr("The baseline repeats the last value, with the spread of past changes."),
    ]
    return [*paragraphs, notes]


def _horizon(days: str, found: Summary) -> str:
    relative = "–" if found["relative_wis"] is None else f"{found['relative_wis']:.2f}"
    return tr(
        "Day {days}: relative score {relative} ({wis:,.1f} against {flat:,.1f}); the 90% interval held {held} of {count:,} outcomes.",
        days=days, relative=relative, wis=found["wis"], flat=found["baseline_wis"],
        held=f"{found['coverage']['0.9']:.0%}", count=found["forecasts"],
    )  # fmt: skip


def _exceedance(name: str, scores: Summary) -> list[str]:
    if scores["rise"] is None:
        lines = [tr("{beds}: the chance of going over capacity.", beds=bed_label(name))]
    else:
        lines = [
            tr(
                "{beds}: the chance of a rise of more than {rise:.0%} (--capacity scores your own beds).",
                beds=bed_label(name), rise=scores["rise"] - 1,
            )
        ]  # fmt: skip
    days, found = list(scores["horizons"].items())[-1]
    lines.append(
        tr(
            "Brier score by day {days}: {brier:.3f}; the best constant chance gets {constant:.3f}.",
            days=days, brier=found["brier"], constant=found["constant_brier"],
        )
    )  # fmt: skip
    return lines + [
        tr(
            "Where it said {low:.0%} to {high:.0%}, it happened in {happened} of {count:,} cases.",
            low=band["low"], high=band["high"], happened=percent(band["happened"]), count=band["forecasts"],
        )
        for band in scores["reliability"]
    ]  # fmt: skip

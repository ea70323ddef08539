"""A summary in plain sentences."""

import datetime as dt
import math
from typing import Any

from stochbeds.errors import shorten
from stochbeds.scenario.scenario import bed_label

Summary = dict[str, Any]


def percent(share: float) -> str:
    """Never rounded to 0% or 100% unless it is."""
    gap = min(share, 1 - share)
    digits = 0 if gap >= 0.095 or gap == 0 else max(1, -math.floor(math.log10(gap * 100 * 1.05)))
    return f"{share:.{digits}%}"


def chance(estimate: dict[str, float]) -> str:
    if estimate["value"] == 0:
        return f"below {percent(estimate['high'])}"
    return (
        f"over {percent(estimate['low'])}" if estimate["value"] == 1 else percent(estimate["value"])
    )


def interval(estimate: dict[str, float]) -> str:
    if estimate["value"] in (0, 1):
        return "in every run" if estimate["value"] else "in no run"
    return f"{percent(estimate['low'])[:-1]} to {percent(estimate['high'])}"


def number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 20 or value == int(value) else f"{value:.1f}"


def when(summary: Summary, day: float) -> str:
    if summary["start"] is None:
        return f"day {day:.0f}"
    date = dt.date.fromisoformat(summary["start"]) + dt.timedelta(int(day))
    return f"{date.day} {date:%b %Y}"


def beds_in_order(summary: Summary) -> list[str]:
    """The clinic's first, where there is one: they are what was asked."""
    return sorted(summary["beds"], key=lambda name: not name.startswith("clinic."))


def finding(name: str, bed: Summary) -> str:
    if bed["capacity"] is None:
        return f"{bed_label(name)}: {bed['beds_needed']['0.95']:,} beds give 95% safety"
    low, high = bed["capacity_range"]
    beds = f"{low:,} beds" if low == high else f"its beds ({low:,} to {high:,})"
    return f"{bed_label(name)}: {chance(bed['p_exceed'])} chance of needing more than {beds}"


def answer(summary: Summary) -> list[list[str]]:
    """Paragraphs of sentences."""
    span = f"{when(summary, 0)} to {when(summary, summary['days'])}"
    paragraphs = [[f"{shorten(summary['title'], 200)} ({span})"]]
    paragraphs += [_bed(summary, name, summary["beds"][name]) for name in beds_in_order(summary)]
    paragraphs += [[_trigger(summary, trigger) for trigger in summary.get("triggers", ())]]
    return [lines for lines in [*paragraphs, _outcomes(summary), _caveats(summary)] if lines]


def _bed(summary: Summary, name: str, bed: Summary) -> list[str]:
    peak, ode, needed = bed["peak"], bed["ode"], bed["beds_needed"]
    if bed["capacity"] is None:
        lines = [f"{finding(name, bed)}; {needed['0.99']:,} give 99%. No capacity is set."]
    else:
        lines = [f"{finding(name, bed)} ({interval(bed['p_exceed'])})."]
        if first := bed["first_over_day"]:
            days = bed["days_over"]["mean"] / bed["p_exceed"]["value"]
            lines.append(
                f"If so, first around {when(summary, first['q50'])} ({when(summary, first['q05'])} to "
                f"{when(summary, first['q95'])}), and on {number(days)} days in all."
            )
        if (bed["p_exceed_step_error"] or 0) >= 0.001:
            lines.append(
                f"The leap's step may move that chance by {100 * bed['p_exceed_step_error']:.1f} points."
            )
        lines.append(f"{needed['0.95']:,} beds give 95% safety; {needed['0.99']:,} give 99%.")
    lines.append(
        f"The peak is about {peak['q50']:,} patients ({peak['q05']:,} to {peak['q95']:,} in 90% of "
        f"runs), around {when(summary, bed['peak_day']['q50'])}."
    )
    above = chance(bed["against_ode"]["p_peak_above"])
    lines.append(
        f"The ODE peaks at {number(ode['peak'])} on {when(summary, ode['peak_day'])}; {above} of runs go higher."
    )
    if bed["peak_day"]["q75"] == summary["days"] and peak["q50"] > 0:
        lines.append("Demand is still rising on the last day, so more days would need more beds.")
    if away := bed.get("turned_away"):
        lines.append(
            f"With beds limited, {number(away['mean'])} patients are turned away on average "
            f"({percent(away['fraction'])} of arrivals), and it is full on {number(bed['days_full']['mean'])} days."
        )
    return lines


def _trigger(summary: Summary, trigger: Summary) -> str:
    taken = trigger["p_triggered"]
    text = f"Measure triggered by {bed_label(trigger['when'])}: {chance(taken)} chance ({interval(taken)})."
    if not trigger["first_day"]:
        return text
    days = number(trigger["days_active"]["mean"] / taken["value"])
    return f"{text} If so, from around {when(summary, trigger['first_day']['q50'])}, for {days} days in all."


def _outcomes(summary: Summary) -> list[str]:
    lines = []
    if deaths := summary["outputs"].get("deaths"):
        end = deaths["end"]
        lines.append(f"Deaths by the end: about {end['q50']:,} ({end['q05']:,} to {end['q95']:,}).")
    if extra := summary.get("extra_deaths"):
        lines.append(
            f"Limited beds add {number(extra['mean'])} deaths on average "
            f"({number(extra['low'])} to {number(extra['high'])})."
        )
    if summary["p_dies_out"] and summary["p_dies_out"]["value"] > 0:
        lines.append(f"The outbreak dies out early in {chance(summary['p_dies_out'])} of runs.")
    return lines


def _caveats(summary: Summary) -> list[str]:
    how = (
        "exact runs"
        if summary["method"] == "exact"
        else f"leap runs at {summary['steps_per_day']} steps a day"
    )
    lines = [f"{summary['runs']:,} {how} ({summary['method_reason']}), seed {summary['seed']}."]
    if not summary["ode_parameters"]:
        return [
            *lines,
            "The spread is chance alone. Parameters are taken as known, so it is not a forecast interval.",
        ]
    lines.append("The spread covers chance and uncertain parameters; the ODE uses their medians.")
    for name in beds_in_order(summary)[:1]:
        split = summary["beds"][name].get("peak_spread")
        if split and split["share_chance"] is not None:
            lines.append(
                f"The sd of the {bed_label(name)} peak is {number(split['sd_parameters'])} from parameters "
                f"and {number(split['sd_chance'])} from chance."
            )
    return lines

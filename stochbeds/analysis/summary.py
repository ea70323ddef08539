"""What summary.json holds. docs/results.md gives the meaning of each key."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from stochbeds.analysis import statistics
from stochbeds.analysis.frames import date_of
from stochbeds.analysis.statistics import probability, spread
from stochbeds.ensemble import method
from stochbeds.ensemble.digest import Digest
from stochbeds.ensemble.job import Central
from stochbeds.ensemble.method import Choice
from stochbeds.ensemble.solvers import new_follower
from stochbeds.model import quantities
from stochbeds.model.setup import Builder
from stochbeds.scenario.values import Draws
from stochbeds.version import FORMAT, __version__

SAFETY_LEVELS = (0.9, 0.95, 0.99)
_RISK_KEYS = (
    "capacity", "capacity_range", "taken", "p_exceed", "p_exceed_any_instant",
    "p_exceed_step_error", "first_over_day", "first_over_date", "days_over", "bed_days_over",
)  # fmt: skip
Summary = dict[str, Any]


def summarise(
    central: Central, choice: Choice, seed: int, digest: Digest, daily: pd.DataFrame
) -> Summary:
    model, scenario = central.model, central.model.scenario
    units, outputs = model.layout.units, scenario.spec.outputs
    summary = {
        "format": FORMAT,
        "version": __version__,
        "scenario": scenario.name,
        "title": scenario.title,
        "start": date_of(scenario.start, 0),
        "days": scenario.days,
        **_method(central, choice, seed, digest),
        "spread": "chance and parameters" if scenario.uncertain else "chance",
        "ode_parameters": scenario.medians(),
        "p_dies_out": _dies_out(central, digest),
        "beds": {
            unit.name: _bed(central, choice, digest, number, daily)
            for number, unit in enumerate(units)
            if not unit.limited
        },
        "outputs": {name: _series(central, digest, name) for name in outputs},
    }
    if scenario.groups:
        summary["ages"] = {
            name: {group: _series(central, digest, f"{name}[{group}]") for group in scenario.groups}
            for name in [*scenario.spec.beds, *outputs]
        }
    if scenario.spec.triggers:
        summary["triggers"] = [
            _trigger(central, digest, n) for n in range(len(scenario.spec.triggers))
        ]
    if model.overflowing and "deaths" in outputs:
        deaths = model.series.index("deaths")
        extra = digest.each["end"][:, deaths] - digest.each["unlimited_end"][:, deaths]
        summary["extra_deaths"] = statistics.mean_interval(extra)
    return summary


def _method(central: Central, choice: Choice, seed: int, digest: Digest) -> Summary:
    leap = choice.solver.method == "leap"
    flags = f"--runs {digest.runs} --seed {seed} --method {choice.solver.method}"
    flags += f" --steps-per-day {choice.solver.steps_per_day}" if leap else ""
    return {
        "method": choice.solver.method,
        "method_reason": choice.reason,
        "steps_per_day": choice.solver.steps_per_day if leap else None,
        "step_error": {"peak": choice.peak_error, "daily": choice.daily_error} if leap else None,
        "events_per_run": round(method.events(central.model, central.ode)),
        "runs": digest.runs,
        "band_runs": len(digest.each["bands"]),
        "seed": seed,
        "command": f"stochbeds run scenario.toml {flags}",
    }


def _series(central: Central, digest: Digest, name: str) -> Summary:
    number, start = central.model.series.index(name), central.model.scenario.start
    ode, each = central.ode.census[number], digest.each
    # The first day at the top, so that the solver's last digits do not choose a day on a plateau.
    peak_day = int(np.argmax(ode >= ode.max() * (1 - 1e-9)))
    found = {
        "peak": spread(each["peak"][:, number]),
        **_days(central, "peak", each["peak_day"][:, number]),
        "end": spread(each["end"][:, number]),
        "ode": {
            "peak": float(ode.max()),
            "peak_day": peak_day,
            "peak_date": date_of(start, peak_day),
            "end": float(ode[-1]),
        },
    }
    if "twin_peak" in each and number < central.model.totals:
        found["peak_spread"] = _split_spread(each["peak"][:, number], each["twin_peak"][:, number])
    return found


def _split_spread(peaks: NDArray[Any], twins: NDArray[Any]) -> Summary:
    """Two runs with the same parameters differ by chance alone; the rest is the parameters'."""
    total = spread(peaks)["sd"] ** 2
    chance = min(total, float(np.mean(np.square(peaks[: len(twins)] - twins, dtype=float))) / 2)
    return {
        "sd_chance": chance**0.5,
        "sd_parameters": (total - chance) ** 0.5,
        "share_chance": chance / total if total else None,
    }


def _days(central: Central, what: str, days: NDArray[Any]) -> Summary:
    """Over the runs in which it happens at all."""
    start, days = central.model.scenario.start, days[days >= 0]
    found = spread(days) if len(days) else None
    dates = {q: date_of(start, found[q]) for q in statistics.QUANTILES} if found and start else None
    return {f"{what}_day": found, f"{what}_date": dates}


def _bed(
    central: Central, choice: Choice, digest: Digest, number: int, daily: pd.DataFrame
) -> Summary:
    name, each = central.model.series[number], digest.each
    peaks = each["peak"][:, number]
    bed = _risk(central, choice, digest, number) | _series(central, digest, name)
    bed["beds_needed"] = {str(s): int(statistics.quantiles(peaks, s)) for s in SAFETY_LEVELS}
    bed["beds_needed_interval"] = {
        str(s): statistics.quantile_interval(peaks, s) for s in SAFETY_LEVELS
    }
    ode = central.ode.census[number]
    over = np.flatnonzero(ode > central.capacity[number] + 1e-6)
    first = int(over[0]) if len(over) else None
    bed["ode"] |= {
        "first_over_day": first,
        "first_over_date": date_of(central.model.scenario.start, first),
    }
    days = daily[daily["series"] == name]
    bed["against_ode"] = {
        "mean_gap": float(np.abs(days["mean"] - ode).max() / max(ode.max(), 1e-9)),
        "days_in_band": int(((days["q05"] - 1e-6 <= ode) & (ode <= days["q95"] + 1e-6)).sum()),
        "p_peak_above": probability(peaks > ode.max() + 1e-6),
    }
    if f"{name}.occupied" in central.model.series:
        bed |= _limited(central, digest, f"{name}.occupied")
    return bed


def _risk(central: Central, choice: Choice, digest: Digest, number: int) -> Summary:
    capacity, each = central.capacity[number], digest.each
    if not np.isfinite(capacity[0]):
        return dict.fromkeys(_RISK_KEYS)
    exact, step_errors = choice.solver.method == "exact", choice.probability_errors
    return {
        "capacity": int(capacity[0]),
        "capacity_range": [int(capacity.min()), int(capacity.max())],
        "taken": taken_beds(central, number),
        "p_exceed": probability(each["first_over_day"][:, number] >= 0),
        "p_exceed_any_instant": probability(each["over_any_instant"][:, number]) if exact else None,
        "p_exceed_step_error": step_errors[number] if step_errors else None,
        **_days(central, "first_over", each["first_over_day"][:, number]),
        "days_over": spread(each["days_over"][:, number]),
        "bed_days_over": spread(each["bed_days_over"][:, number]),
    }


def taken_beds(central: Central, number: int) -> int:
    """Beds that other patients hold on day 0."""
    model, unit = central.model, central.model.layout.units[number]
    if unit.taken is None:
        return 0
    values = Builder(model, Draws(), new_follower(model)).first_day()
    return int(quantities.taken(values, unit).item())


def _limited(central: Central, digest: Digest, name: str) -> Summary:
    nobody = np.zeros(digest.runs, int)
    refused, arrivals = (
        digest.each.get(f"{name} {what}", nobody) for what in ("refused", "arrivals")
    )
    return {
        "turned_away": {
            **statistics.mean_interval(refused),
            "fraction": float(refused.sum() / max(arrivals.sum(), 1)),
            "p_any": probability(refused > 0),
        },
        "days_full": spread(digest.each["days_full"][:, central.model.series.index(name)]),
        "occupied": _series(central, digest, name),
    }


def _trigger(central: Central, digest: Digest, number: int) -> Summary:
    first, days, times = (
        digest.each[f"measure_{k}"][:, number] for k in ("first_day", "days", "times")
    )
    in_ode = central.ode.regime >> number & 1
    return {
        "when": central.model.scenario.spec.triggers[number].when,
        "p_triggered": probability(first >= 0),
        **_days(central, "first", first),
        "days_active": spread(days),
        "times": spread(times),
        "ode": {
            "first_day": int(in_ode.argmax()) if in_ode.any() else None,
            "days_active": int(in_ode[:-1].sum()),
        },
    }


def _dies_out(central: Central, digest: Digest) -> dict[str, float] | None:
    rows = central.model.tallies["infections"]
    if not rows:
        return None
    few = digest.each["infections"] < 0.1 * central.ode.state[rows].sum()
    return probability(few & (digest.each["infected"] == 0))

"""A forecast's runs reduced to the summary and tables that `run` gives, and what it estimated."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from stochbeds.analysis.frames import daily_frame, peaks_frame
from stochbeds.analysis.statistics import QUANTILES, quantiles
from stochbeds.analysis.summary import summarise
from stochbeds.engine.ode import Solution
from stochbeds.ensemble.digest import combine, digest
from stochbeds.ensemble.job import Central, Job
from stochbeds.ensemble.method import Choice
from stochbeds.ensemble.threads import in_order
from stochbeds.inference.forecast import hub
from stochbeds.inference.forecast.dynamics import one_phase
from stochbeds.inference.forecast.outlook import BLOCK, Outlook
from stochbeds.model.arrays import Floats
from stochbeds.model.setup import Setup
from stochbeds.scenario.scenario import Scenario


class Reduced(NamedTuple):
    summary: dict[str, Any]
    daily: pd.DataFrame
    peaks: pd.DataFrame
    levels: Floats  # [observed series, horizon from 1, level]


def reduce_runs(
    outlook: Outlook, runs: int, workers: int | None, watch: Callable[[int], None]
) -> Reduced:
    central, observed = _central(outlook), outlook.dynamics.observed
    job = Job(central.model, outlook.solver, outlook.seed, BLOCK)
    parts = in_order(
        lambda block, control: digest(job, outlook.simulate(block, control)),
        job.batches(runs),
        workers,
        watch,
    )
    whole = combine(parts)
    daily = daily_frame(central, whole)
    choice = Choice(outlook.solver, "from the filter's members")
    summary = summarise(central, choice, outlook.seed, whole, daily)
    summary |= {"spread": "forecast", "step_error": None, "p_dies_out": None}
    summary["rt"] = dict(
        zip(QUANTILES, quantiles(outlook.rt, [*QUANTILES.values()]).tolist(), strict=True)
    )
    summary["rt"]["p_above_1"] = float(np.mean(outlook.rt > 1))
    for name, bed in summary["beds"].items():
        bed |= {"observed": name in outlook.census.names, "p_exceed_any_instant": None}
    levels = hub.quantiles(whole.each["bands"][:, observed, 1:])
    return Reduced(summary, daily, peaks_frame(central, whole), levels)


def _central(outlook: Outlook) -> Central:
    """The path without chance, as the ODE of a scenario that starts on the forecast's day."""
    model, path = outlook.dynamics.model, outlook.central()
    dates = {"start": outlook.census.date(outlook.members.day), "days": outlook.horizon}
    document = model.scenario.fixed().document | dates
    model = replace(model, scenario=Scenario(document, model.scenario.name, model.scenario.source))
    # A phase for each day, holding only its capacities.
    slots, triggers = model.network.slots, len(model.network.watched)
    value = np.zeros((1, (outlook.horizon + 1) << triggers, slots.end))
    regime = np.arange(outlook.horizon + 1) << triggers | path.batch.regime[0]
    value[0, regime, slots.capacity : slots.above] = path.capacity[0].T
    state = path.batch.state[0].copy()
    state[model.network.rows.fired :] -= np.median(outlook.members.state, axis=0)[
        model.network.rows.fired :
    ]
    ode = Solution(path.batch.census[0], regime, state, path.batch.due[0], None)
    return Central(model, Setup(one_phase(value), outlook.members.state), ode)

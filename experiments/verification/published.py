"""The engine against values that others published or computed."""

import math
import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import tomli_w
from scipy import stats

import stochbeds as sb
from experiments.verification import checks
from experiments.verification.checks import EXACT, FINE_LEAP, LEAP, Check, Method

DATA = Path(os.environ.get("STOCHBEDS_DATA", Path(__file__).parents[3] / "shared" / "data"))
_BIRTHS = '{ to = "X", rate = 0.1, per = ["X"] }', 0.11
# The people at the start, the flow in, and the death rate.
DSMTS = {
    "00001": (100, *_BIRTHS),
    "00004": (10, *_BIRTHS),
    "00005": (10_000, *_BIRTHS),
    "00020": (0, '{ to = "X", rate = 1 }', 0.1),
    "00021": (0, '{ to = "X", rate = 10 }', 0.1),
}
# The daily ICU peak in rebop 0.9.2: runs, mean, sd, and the share of runs above each level.
REBOP = {
    "town": (40_000, 63.24, 7.05, {56: 0.851, 60: 0.657, 65: 0.357, 70: 0.139}),
    "bogota": (800, 1402.7, 30.5, {1353: 0.953, 1400: 0.511, 1450: 0.078}),
}
DIES_OUT = {"town": 0.5148**10}  # ten cases, each by the branching process


def dsmts_case(case: str, method: Method, quick: bool, factor: float = 1) -> Check:
    """The suite's own rule is reported. The verdict's wider one holds for almost any seed."""
    people, inflow, death = DSMTS[case]
    runs = 1_000 if quick and people > 1_000 else 10_000
    scenario = sb.loads(f"""
        days = 50
        initial.X = {people}
        flows = [{inflow}, {{ from = "X", rate = {death * factor} }}]
        beds.icu.compartments = ["X"]""")
    census = checks.simulate(scenario, method, runs, seed=int(case))["icu"][:, 1:]
    _, mean, sd = np.loadtxt(DATA / "dsmts" / f"{case}-results.csv", delimiter=",", skiprows=2).T
    z = np.abs(census.mean(axis=0) - mean) / sd * math.sqrt(runs)
    y = np.abs(census.var(axis=0, ddof=1) / sd**2 - 1) * math.sqrt(runs / 2)
    # The suite scales the variance's error as if counts were normal.
    fair = y / np.sqrt((stats.kurtosis(census, fisher=False) - 1) / 2)
    measured = (
        f"Z {z.max():.1f}, Y {y.max():.1f} ({fair.max():.1f} for its kurtosis); "
        f"{(z > 3).sum()} and {(y > 5).sum()} days outside the suite's 3 and 5"
    )
    return Check(f"{case}: {method}", measured, "4.5, 5", z.max() <= 4.5 and fair.max() <= 5)


def dsmts(quick: bool) -> Iterator[Check]:
    for case in DSMTS:
        for method in (EXACT, FINE_LEAP):
            yield dsmts_case(case, method, quick)


def rebop_peak(name: str, method: Method, runs: int, **wrong: float) -> Check:
    their_runs, mean, sd, shares = REBOP[name]
    peaks = checks.simulate(sb.load(name).set(**wrong), method, runs)["icu"].max(axis=1)
    noise = math.sqrt(1 / runs + 1 / their_runs)
    # The few runs that die out sway the sd, and are too few for a sample's own kurtosis to tell.
    kurtosis = 3 + DIES_OUT.get(name, 0) * (mean / sd) ** 4
    scores = [
        (peaks.mean() - mean) / (sd * noise),
        (peaks.std() / sd - 1) / (noise * math.sqrt(kurtosis - 1) / 2),
    ]
    for level, share in shares.items():
        gap = abs((peaks > level).mean() - share) - checks.STEP_ALLOWANCE * (method == LEAP)
        scores.append(max(gap, 0) / (noise * math.sqrt(share * (1 - share))))
    note = f"; mean {peaks.mean():,.2f} ({mean:,}), sd {peaks.std():.2f} ({sd})"
    return checks.by_chance(f"{name}, {runs:,} runs: {method}", map(checks.p_of_z, scores), note)


def rebop_peaks(quick: bool) -> Iterator[Check]:
    for name, exact_runs in [("town", 20_000), ("bogota", 400)]:
        yield rebop_peak(name, EXACT, exact_runs // (8 if quick else 1))
        yield rebop_peak(name, LEAP, 4_000 if quick else 20_000)


def erlang_case(clinic: bool, stages: int, method: Method, factor: float = 1) -> Check:
    """1.6 arrivals a day for ten beds. Starting empty lowers ten years' share by about 0.0003."""
    layer = {
        "days": 3650,
        "initial": {"X": 0, "Away": 0},
        "stages": {"X": stages},
        "flows": [{"to": "X", "rate": 200 if clinic else 1.6}, {"from": "X", "rate": factor / 5}],
        "beds": {"icu": {"compartments": ["X"]}},
    }
    if clinic:
        layer["clinic"] = {"share": 0.008, "capacity": {"icu": 10}, "when_full": "transfer"}
    else:
        layer["beds"]["icu"] |= {"capacity": 10, "overflow": "Away"}
    scenario = sb.loads(tomli_w.dumps(layer))
    beds = sb.run(scenario, runs=256, workers=1, **method.options).summary["beds"]
    found = beds["clinic.icu" if clinic else "icu"]["turned_away"]["fraction"]
    truth = stats.poisson.pmf(10, 8) / stats.poisson.cdf(10, 8)
    where = "A clinic with 0.8% of 200 arrivals a day" if clinic else "Ten beds"
    name = f"{where}, {stages}-stage stay: {method}"
    return Check(name, f"{found:.5f}", f"{truth:.5f} ± 0.003", abs(found - truth) <= 0.003)


def erlang(quick: bool) -> Iterator[Check]:
    for stages in (1, 3):
        yield erlang_case(False, stages, EXACT)
        yield erlang_case(False, stages, LEAP)
        yield erlang_case(True, stages, LEAP)

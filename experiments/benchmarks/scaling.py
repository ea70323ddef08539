"""How the time of stochbeds grows with the job, and how long a user waits for a command."""

import os
import subprocess
import sys
import tempfile
import time

import stochbeds as sb
from experiments.benchmarks import workloads
from experiments.benchmarks.ours import engine_seconds, whole_seconds
from experiments.benchmarks.process import command_memory, in_process
from experiments.benchmarks.targets import Target, at_least, at_most, figure
from experiments.verification.report import table

_STEP = {"method": "leap", "steps_per_day": 2}


def growth() -> tuple[str, list[Target]]:
    town, city = workloads.town(), workloads.city()
    # Immunity wanes, so that the later days are as busy as the first.
    endemic = city.extend({"flows": [{"from": "R", "to": "S", "rate": 0.01}]})
    sb.run(town, runs=1), sb.run(city, runs=1)
    cores = {
        name: [whole_seconds(scenario, runs, workers) for workers in (1, 2)]
        for name, scenario, runs in [("town", town, 8_000), ("city", city, 20_000)]
    }
    tenfold = {
        "runs (city, from 3,000)": [whole_seconds(city, n, **_STEP) for n in (3_000, 30_000)],
        "days (endemic city, from 365)": [
            whole_seconds(endemic.set(days=days), 1_000, **_STEP) for days in (365, 3_650)
        ],
    }
    cores = {f"Two cores against one, {name}": pair for name, pair in cores.items()}
    tenfold = {f"Ten times the {name}": pair for name, pair in tenfold.items()}
    rows = [(name, *map(figure, pair)) for name, pair in (cores | tenfold).items()]
    return f"## Cores, runs and days\n\n{table(['Change', 'Before (s)', 'After (s)'], rows)}", [
        *(at_least(name, one / two, 1.8) for name, (one, two) in cores.items()),
        *(at_most(name, long / short, 11) for name, (short, long) in tenfold.items()),
    ]


def groups() -> tuple[str, list[Target]]:
    cost = {n: engine_seconds(workloads.city_in_groups(n), "leap", 2) for n in (1, 17, 85)}
    rows = [(n, figure(1e3 * seconds), figure(1e3 * seconds / n)) for n, seconds in cost.items()]
    text = "## Age groups\n\nThe city in equal groups that all meet; engine alone, 2 steps a day."
    name = "Leap's cost for each of {} groups against that of one"
    return f"{text}\n\n{table(['Groups', 'ms a run', 'ms a run and group'], rows)}", [
        at_most(name.format(n), cost[n] / n / cost[1], 1.5) for n in (17, 85)
    ]


def clinic() -> tuple[str, list[Target]]:
    runs, rows, cost = 8_000, [], []
    for name, scenario in [("City", workloads.city()), ("With it", workloads.city_with_clinic())]:
        steps = sb.run(scenario, runs=1, method="leap").summary["steps_per_day"]
        cost.append(whole_seconds(scenario, runs, method="leap") / runs)
        engine = engine_seconds(scenario, "leap")
        rows.append((name, steps, figure(1e3 * cost[-1]), figure(1e3 * engine)))
    text = "## A clinic\n\nTen ICU beds, 0.5% of the city's patients, and transfers when full."
    headings = "Scenario", "Steps a day", "ms a run", "Engine alone"
    target = at_most("Cost with a ten-bed clinic against the city alone", cost[1] / cost[0], 3)
    return f"{text}\n\n{table(headings, rows)}", [target]


def million() -> tuple[str, list[Target]]:
    with tempfile.TemporaryDirectory() as folder:
        command = "run", "bogota", "--runs", "1000000", "--out", f"{folder}/results"
        before = time.perf_counter()
        memory = in_process(command_memory, *command, limit=900) / 1e6
        seconds = time.perf_counter() - before
    text = (
        "## A million runs\n\n`stochbeds run bogota --runs 1000000`, on all cores and with its "
        f"files written, takes {seconds:.0f} s and {memory:,.0f} MB."
    )
    return text, [at_most("Memory for a million runs of bogota", memory, 1000, " MB")]


def waiting() -> tuple[str, list[Target]]:
    with tempfile.TemporaryDirectory() as folder:
        cold, said = _command(folder, "run", "bogota")
        warm = min(_command(folder, "run", "bogota")[0] for _ in range(2))
        usage = min(_command(folder, "--help")[0] for _ in range(3))
    waits = [("`--help`", usage, 0.3), ("`run bogota`", warm, 4), ("`run bogota`, cold", cold, 30)]
    rows = [(name, figure(seconds)) for name, seconds, _ in waits]
    told = "compiling" in said.lower()
    return f"## Waiting\n\n{table(['Command', 'Seconds'], rows)}", [
        *(at_most(f"Wait for {name}", seconds, bound, " s") for name, seconds, bound in waits),
        Target("The cold command says that it compiles", "yes", "yes" if told else "no", told),
    ]


def _command(folder: str, *arguments: str) -> tuple[float, str]:
    """Its time and standard error, with the kernels cached in this folder alone."""
    before = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-m", "stochbeds", *arguments],
        cwd=folder,
        env=os.environ | {"NUMBA_CACHE_DIR": f"{folder}/cache"},
        capture_output=True,
        text=True,
        check=True,
    )
    return time.perf_counter() - before, done.stderr

"""The main job: an ensemble and its ODE."""

import functools

from stochbeds.analysis.frames import daily_frame, draws_frame, peaks_frame
from stochbeds.analysis.summary import summarise
from stochbeds.api.arguments import Source, as_scenario, check_ensemble
from stochbeds.api.result import Result
from stochbeds.ensemble.digest import Digest, combine, run_batch
from stochbeds.ensemble.job import Central, solve_central
from stochbeds.ensemble.method import Choice, choose
from stochbeds.ensemble.threads import in_order
from stochbeds.views.progress import progress_bar


def run(
    scenario: Source,
    *,
    runs: int = 2000,
    seed: int = 1,
    method: str = "auto",
    steps_per_day: int | None = None,
    workers: int | None = None,
    progress: bool = False,
) -> Result:
    """Simulate a scenario many times, solve its ODE, and give the risk of running out of beds.

    `method` is "auto", "exact" or "leap". The leap chooses its own step unless `steps_per_day` is
    given. Run `i` depends on the scenario, method, step and seed, never on `runs` or `workers`.
    """
    runs, seed, method, steps_per_day, workers = check_ensemble(
        runs, seed, method, steps_per_day, workers
    )
    central = solve_central(as_scenario(scenario))
    choice = choose(central.model, central.ode, method, steps_per_day)
    job = central.job(choice.solver, seed, runs)
    days = runs * (central.model.scenario.days + 1) * (2 if central.model.overflowing else 1)
    with progress_bar(f"{runs:,} runs", days, progress) as watch:
        digest = combine(
            in_order(functools.partial(run_batch, job), job.batches(runs), workers, watch)
        )
    return result_of(central, choice, seed, digest)


def result_of(central: Central, choice: Choice, seed: int, digest: Digest) -> Result:
    daily = daily_frame(central, digest)
    summary = summarise(central, choice, seed, digest, daily)
    peaks, draws = peaks_frame(central, digest), draws_frame(central, digest)
    return Result(central.model.scenario, summary, daily, peaks, draws)

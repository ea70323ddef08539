"""The main job: an ensemble and its ODE."""

import functools
import os
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from stochbeds.analysis.frames import daily_frame, draws_frame, peaks_frame
from stochbeds.analysis.precision import Stopping, check_at_risk, check_precision, step_tolerance
from stochbeds.analysis.summary import summarise
from stochbeds.api.arguments import check_ensemble
from stochbeds.api.paths import with_paths
from stochbeds.api.result import Result
from stochbeds.api.source import load_to_run
from stochbeds.ensemble.checkpoint import Checkpoint, Record, checkpoint_in
from stochbeds.ensemble.crew import Crew, crew_for
from stochbeds.ensemble.digest import Digest, batch_record, combine, from_record
from stochbeds.ensemble.job import Central, Job, batches, solve_central
from stochbeds.ensemble.method import Choice, choose
from stochbeds.ensemble.paths import PathsFile, check_paths, record_with_paths
from stochbeds.scenario.loading import Source
from stochbeds.views.progress import progress_bar


def run(
    scenario: Source,
    *,
    runs: int = 2000,
    seed: int = 1,
    method: str = "auto",
    steps_per_day: int | None = None,
    precision: float | None = None,
    rare: bool = False,
    paths: bool = False,
    workers: int | None = None,
    scheduler: Any = None,
    checkpoint: str | os.PathLike[str] | Checkpoint | None = None,
    progress: bool = False,
) -> Result:
    """Simulate a scenario many times, solve its ODE, and give the risk of running out of beds.

    `method` is "auto", "exact" or "leap". The leap chooses its own step unless `steps_per_day` is
    given. Run `i` depends on the scenario, method, step and seed, never on `runs` or `workers`.

    `precision` adds runs beyond `runs` until each risk's 95% interval is at most that wide, from
    end to end. `rare` estimates risks too small for plain runs to see. `paths` keeps every run's
    daily series, as the result's `paths`. `scheduler` is a Dask scheduler's address or a
    `distributed.Client`. `checkpoint` is a folder from which the same call carries on if stopped.
    """
    runs, seed, method, steps_per_day, workers = check_ensemble(
        runs, seed, method, steps_per_day, workers
    )
    precision = check_precision(precision)
    central = solve_central(load_to_run(scenario))
    if precision:
        check_at_risk(central.at_risk, central.model.scenario.source)
    choice = choose(central.model, central.ode, method, steps_per_day, step_tolerance(precision))
    job, stopping = central.job(choice.solver, seed, runs), None
    most = check_paths(job, runs) if paths else None
    if precision:
        limit = central.most_runs(choice.solver)
        stopping = Stopping(precision, runs, min(limit, most or limit), central.at_risk)
    inputs = ["run", job_inputs(job), runs, precision, bool(paths)]
    label = f"Runs to a precision of {precision:g}" if precision else f"{runs:,} runs"
    with checkpoint_in(checkpoint) as kept:
        with (
            crew_for(inputs, workers, scheduler, kept) as crew,
            progress_bar(label, 1, progress) as watch,
        ):
            file = PathsFile.near(kept.folder) if paths else None
            digest = simulate(crew, job, runs, watch, stopping, file)
        result = result_of(central, choice, seed, digest)
        del digest
        if precision:
            _note_precision(result.summary, runs, precision)
        if rare:
            from stochbeds.api.rare import with_rare

            result = with_rare(result, central, choice, seed, workers=workers, progress=progress)
        return with_paths(result, file) if file else result


def job_inputs(job: Job) -> list[Any]:
    return [job.model.scenario.resolved, job.solver, job.seed, job.batch_size]


def simulate(
    crew: Crew,
    job: Job,
    runs: int,
    watch: Callable[[float], None],
    stopping: Stopping | None = None,
    paths: PathsFile | None = None,
) -> Digest:
    """`watch` hears what share is done."""
    days = (job.model.scenario.days + 1) * (2 if job.model.overflowing else 1)
    finished, before = 0, None

    def report(done: float) -> None:
        watch(done / (stopping.expected if stopping else runs))

    def live(simulated: int) -> None:
        nonlocal before
        before = finished if before is None else before  # those from the checkpoint
        report(before + simulated / days)

    def counted(records: Iterable[Record]) -> Iterator[Record]:
        nonlocal finished
        for record in records:
            finished += len(record["peak"])
            if before is None:
                report(finished)
            yield record

    work = functools.partial(record_with_paths if paths else batch_record, job)
    tasks = batches(stopping.most if stopping else runs, job.batch_size)
    records = counted(crew.records(work, tasks, live))
    if stopping:
        records = stopping.enough_of(records)
    if paths:
        records = paths.fill(records, job.model.series)
    return combine(map(from_record, records))


def result_of(central: Central, choice: Choice, seed: int, digest: Digest) -> Result:
    daily = daily_frame(central, digest)
    summary = summarise(central, choice, seed, digest, daily)
    peaks, draws = peaks_frame(central, digest), draws_frame(central, digest)
    return Result(central.model.scenario, summary, daily, peaks, draws)


def _note_precision(summary: dict[str, Any], least: int, precision: float) -> None:
    flags = f"--runs {least} --precision {precision!r} "
    summary["command"] = summary["command"].replace(f"--runs {summary['runs']} ", flags)
    summary["precision"] = precision

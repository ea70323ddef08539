"""Rivera-Rodriguez and Urdinola (2020), both versions: python -m experiments.papers.bogota"""

import stochbeds as sb
from experiments.papers.common import Study, about, day_of, on_day, peak, public, when

# The printed equation for the dead also counts everyone who leaves the ward or home care.
OUTPUTS = """
[outputs]
susceptible = ["S"]
exposed = ["E"]
recovered = ["R"]
miscounted = { into = ["R"], from = ["Ward", "Home"] }
"""
PRINTED = {
    "bogota": ["1,362", "11 Nov", "9,470", "67,866", "mid-September", "13,268"],
    "bogota-april": ["22,541", "13 Jul", "85,015", "536,673", "mid or end of May", "82,536"],
}
COUNTS = ("exposed", "icu", "ward", "home", "dead")


def value(scenario: sb.Scenario, name: str) -> float:
    return scenario.parameters[name]["value"]


def mean_stay(scenario: sb.Scenario) -> float:
    found = sb.describe(scenario)
    return found["r0"] / found["beta"]


def cases(base: sb.Scenario) -> dict[str, sb.Scenario]:
    """The papers' sensitivity cases. The journal holds beta, and the preprint R."""
    long, p_icu = base.set(icu_stay=14), value(base, "p_icu")
    ratio = mean_stay(long) / mean_stay(base)
    if "beta" in base.parameters:
        betas = {n: value(base, n) / ratio for n in ("beta", "beta_second", "beta_third")}
        same_beta, same_r = long, long.set(**betas)
        active = sum(value(base, f"initial_{n}") for n in ("icu", "ward", "home"))
        own = {"Exposed at 1.1 × active cases": base.set(initial_exposed=round(1.1 * active))}
    else:
        names, stay = ("r0", "r0_second", "r0_third"), mean_stay(base)
        same_beta, same_r = long.set(**{n: value(base, n) * ratio for n in names}), long
        rounded = {n: beta * stay for n, beta in zip(names, (0.5, 0.3, 0.4), strict=True)}
        own = {"Rounded β: 0.5, 0.3, 0.4": base.set(**rounded)}
    counts = {f"initial_{n}": round(1.2 * value(base, f"initial_{n}")) for n in COUNTS}
    return {
        "ICU stay 14 days, same β": same_beta,
        "ICU stay 14 days, same R": same_r,
        "`p_icu` 20% lower": base.set(p_icu=0.8 * p_icu),
        "`p_icu` 20% higher": base.set(p_icu=1.2 * p_icu),
        "Initial counts 20% higher": base.set(**counts),
    } | own


def main_table(study: Study, name: str, result: sb.Result) -> None:
    ours = {
        "ICU peak": peak(result, "icu"),
        "Its date": day_of(result, "icu", "peak_day"),
        "Ward peak": peak(result, "ward"),
        "Peak of active cases": peak(result, "active"),
        "First over capacity": day_of(result, "icu", "first_over_day"),
        "Deaths by day 180": on_day(result, "deaths", 180),
    }
    rows = [
        [k, paper, *cells] for (k, cells), paper in zip(ours.items(), PRINTED[name], strict=True)
    ]
    last, icu = result.scenario.days, about(result, "icu")
    dead = sum(about(result, series)["ode"]["end"] for series in ("deaths", "miscounted"))
    rows += [
        [f"Deaths by day {last}", "", *on_day(result, "deaths", last)],
        ["The same by the printed equation", "", f"{dead:,.0f}", ""],
        [
            "Runs above the ODE's ICU peak",
            "",
            "",
            f"{icu['against_ode']['p_peak_above']['value']:.0%}",
        ],
        ["ICU beds for 95% safety", "", "", f"{icu['beds_needed']['0.95']:,}"],
    ]
    study.table(name, ["", "Paper", "ODE", "Ensemble"], rows)


def main() -> None:
    study = Study("bogota", __doc__)
    seen = public("occupancy/bogota-city.csv", column="C2")[:"2020-12-31"]
    for name in PRINTED:
        base = sb.load(name)
        result = study.run(sb.loads(f'extends = "{name}"\n{OUTPUTS}'))
        main_table(study, name, result)
        varied = {"As built in": result} | {k: study.run(case) for k, case in cases(base).items()}
        study.table(
            f"{name}: sensitivity",
            ["Case", "ICU peak: ODE", "Ensemble", "Date: ODE", "First over capacity: ODE"],
            (
                [
                    k,
                    *peak(r, "icu"),
                    *(day_of(r, "icu", d)[0] for d in ("peak_day", "first_over_day")),
                ]
                for k, r in varied.items()
            ),
        )
        top, day = peak(result, "icu")[0], when(result, about(result, "icu")["ode"]["peak_day"])
        title = f"{base.title}: the ODE needs {top} ICU beds on {day}"
        series = ["icu", "ward", "active", "deaths", "exposed", "susceptible", "recovered"]
        study.figure(f"{name}.png", title, {"Model": result}, series, {"icu": seen})
        peaks = [about(r, "icu")["ode"]["peak"] for r in varied.values()]
        title = f"{base.title}: the ICU peak runs from {min(peaks):,.0f} to {max(peaks):,.0f}"
        labelled = {k.replace("`", ""): r for k, r in varied.items()}
        study.figure(f"{name}-sensitivity.png", title, labelled, ["icu", "ward"])
    study.table(
        "What happened in 2020",
        ["First above 1,200", "Peak", "Its date"],
        [[f"{seen.gt(1200).idxmax():%d %b}", f"{seen.max():,.0f}", f"{seen.idxmax():%d %b}"]],
    )
    clinic = study.run("clinic")
    study.table(
        "A clinic with 0.5% of the patients",
        ["", "Beds", "Peak: ODE", "Ensemble", "Chance of needing more"],
        (
            [name, bed["capacity"], *peak(clinic, name), f"{bed['p_exceed']['value']:.0%}"]
            for name, bed in clinic.summary["beds"].items()
            if name.startswith("clinic.")
        ),
    )


if __name__ == "__main__":
    main()

"""Cancino et al. (2020), Table 8 and Figures 6 to 8: python -m experiments.papers.santiago_age"""

import stochbeds as sb
from experiments.papers.common import Study, about, day_of, peak

PRINTED = {3: (41_674, 15_364), 2: (21_151, 8_110), 1.5: (8_243, 3_242)}  # R0: ward, ICU


def main() -> None:
    study = Study("santiago-age", __doc__)
    results = {r0: study.run(sb.load("santiago-age").set(r0=r0)) for r0 in PRINTED}
    rows = []
    for r0, result in results.items():
        for series, paper in zip(("ward", "icu"), PRINTED[r0], strict=True):
            gap = about(result, series)["ode"]["peak"] / paper - 1
            ode, runs = peak(result, series)
            rows.append([r0, f"`{series}`", f"{paper:,}", ode, f"{gap:+.1%}", runs])
    study.table("Peaks", ["R0", "Series", "Paper", "ODE", "Difference", "Ensemble"], rows)
    study.table(
        "Timing",
        ["R0", "ICU peak: ODE", "Ensemble", "Runs that die out"],
        (
            [r0, *day_of(result, "icu", "peak_day"), f"{result.summary['p_dies_out']['value']:.1%}"]
            for r0, result in results.items()
        ),
    )
    peaks = [about(result, "icu")["ode"]["peak"] for result in results.values()]
    title = f"Santiago by age: R0 moves the ICU peak from {min(peaks):,.0f} to {max(peaks):,.0f}"
    labelled = {f"R0 = {r0}": result for r0, result in results.items()}
    study.figure("curves.png", title, labelled, ["icu", "ward", "deaths"])


if __name__ == "__main__":
    main()

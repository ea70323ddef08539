"""The public series, in groups. Populations are round figures: little rests on them."""

import os
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import pandas as pd

import stochbeds as sb

END, LATER = "2021-06-30", "2021-07-01"
TUNING = ("Lombardia", "Molise", "Umbria", "Berlin", "Bremen", "Bogotá")
ITALY = {
    "Basilicata": 550_000, "Lombardia": 10_000_000, "Molise": 300_000, "Umbria": 870_000,
    "Valle d'Aosta": 125_000, "Veneto": 4_900_000,
}  # fmt: skip
GERMANY = {"Berlin": 3_700_000, "Bremen": 680_000, "Saarland": 980_000, "Sachsen": 4_100_000}
FRANCE = {
    "01": 650_000, "13": 2_000_000, "23": 120_000, "2A": 160_000, "48": 77_000, "67": 1_100_000,
    "68": 760_000, "75": 2_200_000, "90": 140_000, "93": 1_600_000, "973": 290_000, "976": 280_000,
}  # fmt: skip
ENGLAND = {
    "East of England": 6_500_000, "London": 9_000_000, "Midlands": 10_600_000,
    "North East and Yorkshire": 8_600_000, "North West": 7_100_000, "South East": 8_900_000,
    "South West": 5_600_000,
}  # fmt: skip
COSTA_RICA, BOGOTA, PENN = 5_100_000, 7_700_000, 1_000_000


class Place(NamedTuple):
    name: str
    population: int
    census: dict[str, pd.Series]  # the first is the one that is scored


def _path(file: str) -> Path:
    return Path(os.environ.get("STOCHBEDS_DATA", "../shared/data")) / "occupancy" / file


def _read(
    file: str, column: str | None = None, sheet: str | None = None, **where: str
) -> pd.Series:
    with warnings.catch_warnings(action="ignore", category=sb.InputWarning):
        return sb.read_series(_path(file), column=column, where=where, sheet=sheet)


def _italy_and_costa_rica(*beds: str) -> Iterator[Place]:
    columns = {"icu": "terapia_intensiva", "ward": "ricoverati_con_sintomi"}
    for region, people in ITALY.items():
        census = {
            bed: pd.concat(
                _read(f"italy-regions-{year}.csv", columns[bed], denominazione_regione=region)
                for year in (2020, 2021)
            )[:END]
            for bed in beds
        }
        yield Place(region, people, census)
    columns = {"icu": "UCI", "ward": "salon"}
    census = {bed: _read("costa-rica.csv", columns[bed])[:END] for bed in beds}
    yield Place("Costa Rica", COSTA_RICA, census)


def _germany(first: str, last: str | None) -> Iterator[Place]:
    for state, people in GERMANY.items():
        where = {"bundesland_name": state, "behandlungsgruppe": "Erwachsene"}
        census = _read("germany-states.csv", "faelle_covid_aktuell", **where)
        yield Place(state, people, {"icu": census[first:last]})


def twelve() -> Iterator[Place]:
    yield from _italy_and_costa_rica("icu")
    yield from _germany("2020-04-21", END)
    yield Place("Bogotá", BOGOTA, {"icu": _read("bogota-city.csv", "C2")})


def later() -> Iterator[Place]:
    yield from _germany(LATER, None)
    yield Place("Costa Rica", COSTA_RICA, {"icu": _read("costa-rica.csv", "UCI")[LATER:]})


def chile() -> Iterator[Place]:
    for region, people in pd.read_csv(_path("chile-wide.csv"))[["Region", "Poblacion"]].to_numpy():
        yield Place(region, people, {"icu": _read("chile-wide.csv", Region=region)})


def france() -> Iterator[Place]:
    for code, people in FRANCE.items():
        yield Place(
            code, people, {"icu": _read("france-departments.csv", "rea", dep=code, sexe="0")}
        )


def england() -> Iterator[Place]:
    for region, people in ENGLAND.items():
        census = _read("england-trusts.xlsx", sheet="MV Beds OccupiedCov", Name=region)
        yield Place(region, people, {"icu": census})


def penn() -> Iterator[Place]:
    for hospital in ("hup", "lgh"):
        yield Place(hospital.upper(), PENN, {"icu": _read(f"penn-{hospital}.csv", "vent")})


GROUPS: dict[str, Callable[[], Iterator[Place]]] = {
    "twelve": twelve,
    "later": later,
    "chile": chile,
    "france": france,
    "england": england,
    "penn": penn,
    "ward": lambda: _italy_and_costa_rica("ward"),
    "icu-with-ward": lambda: _italy_and_costa_rica("icu", "ward"),
}

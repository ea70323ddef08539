"""The controls that a scenario calls for, from its own keys, labels and units."""

import datetime as dt
import re
from dataclasses import dataclass, field, replace
from typing import Any

from stochbeds.app import jobs
from stochbeds.app.fields import Field, Kind, Path
from stochbeds.views.answer import series_label
from stochbeds.views.assumptions import amount
from stochbeds.views.diagram import state_labels
from stochbeds.views.language import tr, translated

Document = dict[str, Any]
_SHORT_UNIT = 8  # letters that fit beside each of several numbers
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_KINDS: dict[str | None, Kind] = {
    "share": "percent",
    "people": "whole",
    "beds": "whole",
    "day": "day",
}


@dataclass(frozen=True)
class Group:
    fields: list[Field]
    title: str = ""
    note: str = ""
    folded: bool = False
    action: tuple[str, str] | None = None  # a button's event and label


@dataclass(frozen=True)
class Section:
    name: str
    title: str
    groups: list[Group]
    open: bool = False
    additions: dict[str, str] = field(default_factory=dict)  # what a new measure may set


def sections(document: Document, found: Document) -> list[Section]:
    """`found` is the scenario described; `document` is its file, with the page's "settings"."""
    build = _Builder(document, found)
    # In this order, since each parameter appears once: where it is first used.
    clinic, beds, initial = build.clinic(), build.beds(), build.initial()
    measures, others = build.measures() + build.triggers(), build.others()
    made = [
        Section("clinic", tr("Your clinic"), clinic, open=True),
        Section("beds", tr("Beds of the whole region"), beds, open="clinic" not in document),
        Section("place", tr("Population and period"), build.place()),
        Section("initial", tr("People at the start"), initial),
        Section("measures", tr("Measures"), measures, additions=build.settable()),
        Section("disease", tr("Disease and care"), others),
        Section("simulation", tr("Simulation"), build.simulation()),
    ]
    return [section for section in made if section.groups or section.additions]


class _Builder:
    def __init__(self, document: Document, found: Document) -> None:
        self.document, self.found = document, found
        self.parameters: Document = document.get("parameters", {})
        self.start: dt.date | None = found["start"] and dt.date.fromisoformat(found["start"])
        self.used = names_in(document) | {"beta", "r0"}
        self.placed: set[str] = set()

    def clinic(self) -> list[Group]:
        if not self.document.get("beds"):
            return []
        if "clinic" not in self.document:
            note = tr("See the risk for one hospital that takes a share of these patients.")
            return [Group([], note=note, action=("add-clinic", tr("Add your clinic")))]
        clinic, hint = (
            self.document["clinic"],
            tr("Of every 100 patients admitted in the region, how many come to you."),
        )
        by_bed = clinic["share"] if isinstance(clinic["share"], dict) else {}
        shares = {
            ("clinic", "share", bed): f"{tr('Market share')}: {series_label(bed)}" for bed in by_bed
        }
        groups = []
        for path, label in (shares or {("clinic", "share"): tr("Market share")}).items():
            groups += self.at(Field(path, label, None, "percent", "%", 0, 1, hint=hint))
        for bed in self.document["beds"]:
            groups += self._unit(("clinic", "capacity", bed), ("clinic", "taken", bed), bed)
        label = tr("Transfer patients when we are full")
        transfer = Field(("clinic", "when_full"), label, clinic.get("when_full"), "check")
        return [*groups, Group([transfer], action=("remove-clinic", tr("Remove the clinic")))]

    def beds(self) -> list[Group]:
        return [
            group
            for bed in self.document.get("beds", ())
            for group in self._unit(("beds", bed, "capacity"), ("beds", bed, "taken"), bed)
        ]

    def _unit(self, capacity: Path, taken: Path, bed: str) -> list[Group]:
        label, other = tr("{kind} beds", kind=series_label(bed)), tr("Taken by others")
        both = [
            *self.at(Field(capacity, label, None, "whole", low=0, optional=True)),
            *self.at(Field(taken, other, None, "whole", low=0, optional=True)),
        ]
        return _joined(both)

    def place(self) -> list[Group]:
        fields = [
            Field(("start",), tr("First day"), self.start, "date", optional=not self.start),
            Field(
                ("days",),
                tr("Days to simulate"),
                self.found["days"],
                "whole",
                "",
                1,
                jobs.MOST_DAYS,
            ),
        ]
        if "population" in self.document:
            people = self.document["population"]
            fields.insert(0, Field(("population",), tr("Population"), people, "whole", low=1))
        if self.found["ages"]:
            label, hint = (
                tr("Ages and contacts of another country"),
                tr("Its name in English, such as Peru."),
            )
            fields.append(
                Field(("settings", "country"), label, None, "text", optional=True, hint=hint)
            )
        return [Group([one]) for one in fields]

    def initial(self) -> list[Group]:
        named, groups = state_labels(self.found), []
        for name, given in self.document["initial"].items():
            if str(given).strip().casefold() != "rest":
                path: Path = (
                    ("initial", name, "each") if isinstance(given, dict) else ("initial", name)
                )
                label = named[name]
                label = tr("{what}, in each age group", what=label) if len(path) > 2 else label
                groups += self.at(Field(path, label, None, "whole", low=0), own_label=True)
        for name in self.document.get("clinic", {}).get("initial", ()):
            label = tr("{what}, in the clinic", what=translated(name))
            groups += self.at(Field(("clinic", "initial", name), label, None, "whole", low=0))
        return groups

    def measures(self) -> list[Group]:
        groups = []
        for n, change in enumerate(self.document.get("changes", ())):
            unit = "" if self.start else tr("day")
            day = Field((), "", None, "day", unit, low=0, start=self.start)
            parts = self.at(
                replace(
                    day, path=("changes", n, "on" if "on" in change else "day"), label=tr("From")
                )
            )
            parts += self.at(
                replace(
                    day, path=("changes", n, "until"), label=tr("Until (optional)"), optional=True
                )
            )
            if "every" in change:
                parts += self.at(
                    Field(("changes", n, "every"), tr("Repeats every"), None, unit=tr("days"))
                )
            if "times" in change:
                parts += self.at(Field(("changes", n, "times"), tr("Times"), None, "whole"))
            title, remove = tr("Measure {n}", n=n + 1), (f"remove-changes-{n}", tr("Remove"))
            groups += _joined(parts + self._settings(("changes", n)), title=title, action=remove)
        return groups

    def triggers(self) -> list[Group]:
        groups = []
        for n, trigger in enumerate(self.document.get("triggers", ())):
            level = Field(("triggers", n, "above"), tr("Starts above"), None, "whole", low=0)
            parts = self.at(level)
            parts += self.at(
                replace(
                    level,
                    path=("triggers", n, "release_below"),
                    label=tr("Ends below"),
                    optional=True,
                )
            )
            parts += self.at(
                Field(("triggers", n, "delay"), tr("Delay"), None, unit=tr("days"), optional=True)
            )
            title = tr("Triggered by {series}", series=series_label(trigger["when"]))
            remove = (f"remove-triggers-{n}", tr("Remove"))
            groups += _joined(parts + self._settings(("triggers", n)), title=title, action=remove)
        return groups

    def _settings(self, path: Path) -> list[Group]:
        names = value_at(self.document, (*path, "set"))
        return [g for name in names for g in self.at(self._like(name, (*path, "set", name)))]

    def others(self) -> list[Group]:
        names = [name for name in self.parameters if name in self.used - self.placed]
        return [self._parameter(name, self._like(name, ())) for name in names]

    def settable(self) -> dict[str, str]:
        """Parameters on which a rate or a capacity may depend."""
        settings = [change["set"] for change in self.document.get("changes", ())]
        held = [self.document["initial"], self.document["days"], settings]
        free = self.used - names_in(held) - {"beta", "r0"}
        names = ["r0"] * (self.found["r0"] is not None) + [
            name
            for name, about in self.found["parameters"].items()
            if name in free
            and about["unit"] != "day"
            and isinstance(self.parameters[name].get("value", 0), int | float)
        ]
        return {name: self._like(name, ()).label for name in names}

    def simulation(self) -> list[Group]:
        settings = self.document["settings"]
        hint = tr("More runs give a more exact chance, and take longer.")
        fields = [
            Field(
                ("settings", "runs"),
                tr("Number of runs"),
                settings["runs"],
                "whole",
                "",
                1,
                jobs.MOST_RUNS,
                hint=hint,
            ),
            Field(("settings", "seed"), tr("Seed"), settings["seed"], "whole", "", 0, 10**15 - 1),
        ]
        if any(about["uncertain"] for about in self.found["parameters"].values()):
            label = tr("Hold uncertain values at their medians")
            fields.append(Field(("settings", "fixed"), label, settings.get("fixed"), "check"))
        return [Group([one]) for one in fields]

    def at(self, like: Field, own_label: bool = False) -> list[Group]:
        """The control for a place in the document, or for the parameter that is named there."""
        value = value_at(self.document, like.path)
        if not isinstance(value, str) or value not in self.parameters:
            return [self._plain(like, value)]
        if value in self.placed:
            same = tr("Same as: {label}", label=self._like(value, ()).label)
            return [Group([replace(like, kind="note", value=same)])]
        self.placed.add(value)
        own = self._like(value, ())
        label = own.label if own_label and self.parameters[value].get("label") else like.label
        low, high = (
            a if a is not None else b for a, b in ((own.low, like.low), (own.high, like.high))
        )
        return [
            self._parameter(value, replace(like, label=label, low=low, high=high, optional=False))
        ]

    def _like(self, name: str, path: Path) -> Field:
        usual = {
            "r0": {
                "label": tr("Basic reproduction number"),
                "unit": "infections per case",
                "min": 0,
            },
            "rt": {
                "label": tr("Effective reproduction number"),
                "unit": "infections per case",
                "min": 0,
            },
            "beta": {"label": tr("Transmission rate"), "unit": "per day", "min": 0},
        }
        table = usual.get(name, {}) | self.parameters.get(name, {})
        unit = table.get("unit")
        kind = _KINDS.get(unit, "number")
        shown = "%" if kind == "percent" else "" if unit in (None, "switch") else translated(unit)
        low, high = (
            None if isinstance(table.get(k), str) else table.get(k) for k in ("min", "max")
        )
        label = translated(table.get("label") or name)
        return Field(
            path, label, None, kind, shown, low, high, start=self.start if kind == "day" else None
        )

    def _parameter(self, name: str, like: Field) -> Group:
        table, path = self.parameters[name], ("parameters", name)
        if "draws" in table:
            draws = tr("{count:,} joint draws", count=len(table["draws"]))
            return Group([replace(like, path=path, kind="note", value=draws)])
        if isinstance(table.get("value"), str) and re.search(r"(?<![\d.])[^\W\d]", table["value"]):
            about = self.found["parameters"][name]
            follows = tr(
                "{value}, from {formula}",
                value=amount(about["value"], about["unit"]),
                formula=table["value"],
            )
            return Group([replace(like, path=path, kind="note", value=follows)])
        for law, labels in _laws().items():
            if law in table:
                bare = law == "beta"  # its shapes have neither the parameter's unit nor its bounds
                base = Field((), "", None) if bare else replace(like, low=None, high=None, hint="")
                title = like.label
                if len(base.unit) > _SHORT_UNIT:
                    title, base = f"{title}, {base.unit}", replace(base, unit="")
                fields = [
                    self._one(replace(base, path=(*path, law, n), label=label), value)
                    for n, (label, value) in enumerate(zip(labels, table[law], strict=True))
                ]
                return Group(fields, tr("{what} (uncertain)", what=title))
        return self._plain(replace(like, path=(*path, "value")), table["value"])

    def _plain(self, like: Field, value: Any) -> Group:
        if not isinstance(value, list):
            return Group([self._one(like, value)])
        fields = [
            self._one(replace(like, path=(*like.path, n), label=group, hint=""), item)
            for n, (group, item) in enumerate(zip(self.found["ages"], value, strict=True))
        ]
        return Group(fields, tr("{what}, by age", what=like.label), folded=True)

    def _one(self, like: Field, value: Any) -> Field:
        if isinstance(value, str) and _ISO_DATE.fullmatch(value):
            value = dt.date.fromisoformat(value)
        if isinstance(value, dt.date):
            day = value.date() if isinstance(value, dt.datetime) else value
            return replace(like, value=day, kind="date", unit="")
        if (
            like.kind == "day"
            and value is not None
            and (isinstance(value, str) or value % 1 or not 0 <= value < 40_000)
        ):
            return replace(like, value=value, kind="number", unit=tr("day"), start=None)
        if like.kind == "percent" and isinstance(value, str):
            return replace(like, value=value, kind="number", unit=tr("share"))
        return replace(like, value=value)


def _laws() -> dict[str, list[str]]:
    low, high, moments = tr("Lowest"), tr("Highest"), [tr("Mean"), tr("Standard deviation")]
    laws = {"uniform": [low, high], "triangular": [low, tr("Likeliest"), high], "beta": ["a", "b"]}
    return laws | dict.fromkeys(("normal", "lognormal", "gamma"), moments)


def _joined(parts: list[Group], **about: Any) -> list[Group]:
    """Single controls side by side in one group; those with several follow it."""
    singles = [one for part in parts if not part.title for one in part.fields]
    return [Group(singles, **about), *(part for part in parts if part.title)]


def value_at(document: Document, path: Path) -> Any:
    found: Any = document
    for part in path:
        found = found.get(part) if isinstance(found, dict) else found and found[part]
    return found


def names_in(value: Any) -> set[str]:
    """The words that could be parameters which a document, or a part of one, uses."""
    if isinstance(value, dict):
        prose = ("label", "unit", "title", "description", "name")
        inner = [item for key, item in value.items() if key not in prose]
        return names_in(inner) | set(value["set"] if isinstance(value.get("set"), dict) else ())
    if isinstance(value, list):
        return set().union(*map(names_in, value))
    return set(re.findall(r"\w+", value)) if isinstance(value, str) else set()

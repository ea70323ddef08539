"""Pyramids, severity tables, contact matrices and parameter draws, from users' files."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from stochbeds.errors import InputError, shorten, suggest
from stochbeds.tables.age_labels import parse_band
from stochbeds.tables.grid import Grid, read_grid
from stochbeds.tables.names import fold, is_total, matches
from stochbeds.tables.numbers import Kind, is_missing, is_number, read_numbers

MAX_BYTES = 20_000_000
MAX_AGE_ROWS = 1000

_UNIT = re.compile(r"\([^()]*\)|\[[^\[\]]*\]|%")
_PEOPLE = ("population", "poblacion", "total", "bothsexes", "ambossexos", "people", "personas")
_SEXES = re.compile(r"(fe)?males?|(wo)?men|hombres?|mujer(es)?|[mfh]")


def read_by_age(path: Path, column: str | None = None) -> dict[str, float]:
    """A pyramid or, with `column`, one column of a severity table, keyed by age label."""
    grid = _small_grid(path)
    labels, rows = _labelled_rows(grid)
    header = _header(grid, rows[0])
    names = _labels(grid, [(row, labels) for row in rows])
    if column is None:
        parts = [
            _numbers(grid, [(row, place) for row in rows], "people")
            for place in _pyramid_columns(grid, header, labels, rows)
        ]
        return dict(zip(names, map(sum, zip(*parts, strict=True)), strict=True))
    place = _named_column(grid, header, column)
    values = _numbers(grid, [(row, place) for row in rows], "real")
    if "%" in header[place] and not any("%" in grid.cell(row, place) for row in rows):
        if max(values) <= 1:
            raise InputError(
                f'{grid.name}: the column "{shorten(header[place])}" may hold percentages or '
                "shares of 1. Write % in each cell, or take it out of the heading."
            )
        values = [value / 100 for value in values]
    return dict(zip(names, values, strict=True))


def read_matrix(path: Path) -> tuple[list[str] | None, list[list[float]]]:
    """A square matrix: its labels, if it has any, and its rows."""
    grid = _small_grid(path)
    rows = [r for r, cells in enumerate(grid.rows) if any(map(is_number, cells[1:] or cells))]
    rows = [r for r in rows if not is_total(next(filter(None, grid.rows[r])))]
    if not rows:
        raise InputError(f"{grid.name} holds no rows of numbers. It should hold a square matrix.")
    top = rows.pop(0) if _heads_matrix(grid, rows) else rows[0] - 1
    first = min(_first_filled(grid.rows[row]) for row in rows)
    width = Counter(len(grid.rows[row]) for row in rows).most_common(1)[0][0]
    header = grid.rows[top] if top >= 0 else []
    if header and is_total(header[-1]) and len(header) == width:
        header, width = header[:-1], width - 1
    elif long := [row for row in rows if len(grid.rows[row]) > width]:
        raise InputError(f"{grid.place(long[0], width)}: this row is longer than the others.")
    has_side = _is_side(grid, rows, first, width, header)
    size = width - first - has_side
    if size != len(rows):
        raise InputError(
            f"{grid.name} has {len(rows)} rows and {size} columns of numbers, but a contact "
            "matrix has one row and one column for each age group."
        )
    flat = _numbers(grid, [(row, width - size + j) for row in rows for j in range(size)], "real")
    matrix = [flat[start : start + size] for start in range(0, len(flat), size)]
    side = _labels(grid, [(row, first) for row in rows]) if has_side else None
    above = None
    if len(header) >= size and all(header[-size:]) and (size > 1 or len(header) == width):
        above = _labels(grid, [(top, j) for j in range(len(header) - size, len(header))])
    return _align(grid, side, above, matrix)


def read_draws(path: Path) -> dict[str, list[float]]:
    """Joint draws of parameters: a column for each parameter and a row for each draw."""
    grid = read_grid(path, limit=MAX_BYTES)
    kept = [r for r, cells in enumerate(grid.rows) if not cells[0].startswith("#")]
    numeric = [r for r in kept if any(map(is_number, grid.rows[r]))]
    above = [r for r in kept if numeric and r < numeric[0]]
    if not above:
        raise InputError(
            f"{grid.name} needs a row of parameter names, then a row of numbers for each draw."
        )
    header = grid.rows[above[-1]]
    rows = [r for r in kept if numeric[0] <= r <= numeric[-1]]
    _check_widths(grid, rows, header)
    # A first column without a name is the row index that pandas and R write.
    named = [place for place, name in enumerate(header) if name]
    names = _unique(grid, [(above[-1], place) for place in named], [header[p] for p in named])
    return {
        name: _numbers(grid, [(row, place) for row in rows], "real")
        for name, place in zip(names, named, strict=True)
    }


def _small_grid(path: Path) -> Grid:
    grid = read_grid(path, limit=MAX_BYTES)
    if max(len(grid.rows), *map(len, grid.rows)) > MAX_AGE_ROWS:
        raise InputError(
            f"{grid.name} has more than {MAX_AGE_ROWS:,} rows or columns. "
            "Keep one row for each age group."
        )
    return grid


def _first_filled(cells: list[str]) -> int:
    return next(place for place, cell in enumerate(cells) if cell)


def _labelled_rows(grid: Grid) -> tuple[int, list[int]]:
    """The column of age labels, and the rows that belong to an age group."""
    numeric = [r for r, cells in enumerate(grid.rows) if any(map(is_number, cells[1:]))]
    if not numeric:
        raise InputError(f"{grid.name} needs a column of age groups, then a column of numbers.")
    bands = Counter(
        place
        for row in numeric
        for place, cell in enumerate(grid.rows[row][:10])
        if not is_number(cell) and parse_band(cell)
    )
    labels = bands.most_common(1)[0][0] if bands else _first_filled(grid.rows[numeric[-1]])
    banded = [r for r in range(len(grid.rows)) if parse_band(grid.cell(r, labels))]
    if banded and banded[0] == numeric[0] + 1 and len(banded) >= len(numeric) - 2:
        years = grid.rows[numeric[0]][labels + 1 :]
        if all(re.fullmatch(r"(19|20)\d\d", cell) for cell in years):
            numeric.pop(0)
    rows = sorted({*numeric, *banded})
    rows = [r for r in range(rows[0], rows[-1] + 1) if not is_total(grid.cell(r, labels))]
    if not rows:
        raise InputError(f"{grid.name} holds only totals. It needs a row for each age group.")
    return labels, rows


def _header(grid: Grid, first: int) -> list[str]:
    """The nearest row above the data that has several names; empty if there is none."""
    for cells in reversed(grid.rows[:first]):
        if len(cells) > 1 and not is_total(cells[0]):
            return cells
    return []


def _check_widths(grid: Grid, rows: list[int], header: list[str]) -> None:
    for row in rows:
        if header and any(map(is_number, grid.rows[row][len(header) :])):
            raise InputError(
                f"{grid.place(row, len(header))}: there is a number under no heading. If a "
                "number holds a comma, put it in quotation marks or write it without."
            )


def _pyramid_columns(grid: Grid, header: list[str], labels: int, rows: list[int]) -> list[int]:
    _check_widths(grid, rows, header)
    width = max(len(grid.rows[row]) for row in rows)
    found = [
        place
        for place in range(labels + 1, width)
        if any(is_number(grid.cell(row, place)) for row in rows)
    ]
    names = {place: fold(_UNIT.sub("", header[place])) for place in found if header}
    if len(found) == 1:
        return found
    counts = {place: name for place, name in names.items() if "%" not in header[place]}
    if len(whole := [place for place, name in counts.items() if name in _PEOPLE]) == 1:
        return whole
    if len(found) == 2 == len(names) and all(map(_SEXES.fullmatch, names.values())):
        return found
    raise InputError(
        f"{grid.name} has {len(found)} columns of numbers beside the ages. "
        'Give the one that counts people the heading "population".'
    )


def _named_column(grid: Grid, header: list[str], column: str) -> int:
    """Only whole names match here: p_icu must never pick p_icu_death."""
    found = matches(column, header) or matches(column, [_UNIT.sub("", name) for name in header])
    if len(found) > 1:
        raise InputError(f'{grid.name} has {len(found)} columns "{shorten(column)}". Keep one.')
    if not found:
        hint = suggest(column, filter(None, header))
        raise InputError(f'{grid.name} has no column "{shorten(column)}". {hint}')
    _check_widths(grid, list(range(grid.rows.index(header) + 1, len(grid.rows))), header)
    return found[0]


def _numbers(grid: Grid, cells: Sequence[tuple[int, int]], kind: Kind) -> list[float]:
    texts = [grid.cell(*cell) for cell in cells]
    for cell, text in zip(cells, texts, strict=True):
        if is_missing(text):
            raise InputError(f"{grid.place(*cell)}: the number is missing. Fill in the cell.")
    signs = [text.endswith("%") for text in texts]
    for cell, text, sign in zip(cells, texts, signs, strict=True):
        if not sign and text.strip("0.,") and is_number(text) and True in signs:
            raise InputError(
                f'{grid.place(*cell)}: "{text}" has no % sign, but other cells have. '
                "Write them all in one way."
            )
    likely = "." if grid.separator == "," else None
    read = read_numbers(texts, lambda index: grid.place(*cells[index]), kind, likely=likely)
    return [value for value in read.values if value is not None]


def _labels(grid: Grid, cells: list[tuple[int, int]]) -> list[str]:
    labels = [grid.cell(*cell) for cell in cells]
    for cell, label in zip(cells, labels, strict=True):
        if not label:
            raise InputError(f"{grid.place(*cell)}: the age group is missing. Fill in the cell.")
        if _SPOILT.fullmatch(label):
            raise InputError(
                f'{grid.place(*cell)}: "{label}" is an age group that a spreadsheet turned into '
                'a date. Write it with a word, as in "5 to 9".'
            )
    return _unique(grid, cells, labels)


_SPOILT = re.compile(
    r"\d{1,4}[-/.]\d{1,2}[-/.]\d{2,4}|\d{1,2}[-. ]+[A-Za-z]{3,4}\.?(?<![yY]rs)(?<!ans)(?<!anos)"
    r"(?<!plus)(?<!year)(?<!anni)(?<!Jahr)|(?!age)[A-Za-z]{3,4}\.?-\d\d"
)


def _unique(grid: Grid, cells: list[tuple[int, int]], names: list[str]) -> list[str]:
    seen = set()
    for cell, name in zip(cells, names, strict=True):
        if name in seen:
            raise InputError(f'{grid.place(*cell)}: "{shorten(name)}" appears twice. Keep one.')
        seen.add(name)
    return names


def _heads_matrix(grid: Grid, rows: list[int]) -> bool:
    """Whether the first row with numbers is a header of ages or indices, such as 0, 5, 10."""
    cells = [cell for cell in grid.rows[rows[0]][1:] if cell]
    if len(rows) < 3 or not all(map(parse_band, cells)):
        return False
    ages = [band[0] for cell in cells if (band := parse_band(cell))]
    if ages != sorted(set(ages)):
        return False
    below = grid.rows[rows[1]]
    side = [grid.cell(row, _first_filled(below)) for row in rows[1:]]
    return side == cells or len(rows) == len(below) - _first_filled(below) + 1


def _is_side(grid: Grid, rows: list[int], first: int, width: int, header: list[str]) -> bool:
    """Whether the first column holds labels. Labels that are numbers must count up."""
    cells = [grid.cell(row, first) for row in rows]
    if sum(map(is_number, cells)) <= len(cells) / 2:
        return True
    ages = [band[0] for cell in cells if (band := parse_band(cell))]
    counts_up = len(ages) == len(cells) and ages == sorted(set(ages))
    return counts_up and bool(header or ages[0] == 0) and width - first == len(rows) + 1


def _align(
    grid: Grid, side: list[str] | None, above: list[str] | None, matrix: list[list[float]]
) -> tuple[list[str] | None, list[list[float]]]:
    """The labels to use, with the columns put in the order of the rows."""
    side, above = (None if _is_index(labels) else labels for labels in (side, above))
    if side is None or above is None:
        return side or above, matrix
    rows, columns = ([parse_band(x) or fold(x) for x in labels] for labels in (side, above))
    if set(rows) == set(columns):
        order = [columns.index(key) for key in rows]
        return side, [[row[place] for place in order] for row in matrix]
    if any(key in rows for key in columns):
        odd = next((x for x, key in zip(above, columns, strict=True) if key not in rows), above[0])
        raise InputError(
            f'{grid.name}: the column "{shorten(odd)}" has no row of that name. '
            "Rows and columns must have the same age groups."
        )
    return side, matrix


def _is_index(labels: list[str] | None) -> bool:
    """Whether these are the default names of R or pandas, such as V1, V2 or 0, 1."""
    if labels is None:
        return False
    bare = [re.sub("^[VX]", "", label) for label in labels]
    return any(bare == [str(n + start) for n in range(len(bare))] for start in (0, 1))

"""Tables of text, as people and spreadsheets save them."""

import csv
import io
import itertools
import math
import re
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from hsopt.errors import DataWarning, InputError
from hsopt.io.atomic import atomic_path
from hsopt.io.files import PathLike, as_path, existing_file
from hsopt.io.limits import MOST_TABLE_BYTES
from hsopt.io.table_numbers import is_missing, is_number, parse_number, shown_marks
from hsopt.io.text import read_text
from hsopt.io.units import names_wavelengths

_DELIMITERS = (",", "\t", ";", "|", " ")
# A spreadsheet runs a cell that starts so. The quote in front makes it text, and we take it off.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_COMMENT = re.compile(r"#(?!N/A)|//|%\s|Column \d+: |ENVI ASCII ")
_SPACED_UNIT = re.compile(r" (?=[(\[])")
_MOST_TITLES = 200


@dataclass(frozen=True)
class Table:
    """Rows of equal length, without titles, comments, and blank rows or columns."""

    path: Path
    rows: list[list[str]]
    """The header too, if there is one: only the reader of a table can tell."""
    lines: list[int]
    """The line of the file on which each row starts."""
    delimiter: str
    titles: Sequence[str] = ()
    """The lines above the table."""
    units: Sequence[str] = ()
    """A second row of words, under the header."""

    @property
    def width(self) -> int:
        return len(self.rows[0])

    def unit_text(self, column: int) -> str:
        """Everything above a column that may state its unit."""
        return " ".join([self.rows[0][column], *self.units[column : column + 1]])

    def column(self, index: int) -> list[str]:
        return [row[index] for row in self.rows]

    def from_row(self, start: int) -> "Table":
        """The rows from `start` on, without any repeat of the header."""
        kept = [
            i for i in range(start, len(self.rows)) if not start or self.rows[i] != self.rows[0]
        ]
        if not kept:
            raise InputError(f"{self.path} has a header, but no rows of numbers.")
        return replace(self, rows=[self.rows[i] for i in kept], lines=[self.lines[i] for i in kept])

    def numbers(self, columns: Sequence[int]) -> np.ndarray:
        """These columns as float64, with NaN for missing values."""
        cells = [row[column] for row in self.rows for column in columns]
        shape = len(self.rows), len(columns)
        if "_" not in "".join(cells):
            try:
                plain = np.array([float(cell or "nan") for cell in cells]).reshape(shape)
                return np.where(np.isinf(plain), np.nan, plain)
            except ValueError:
                pass
        decimal = self._decimal_mark(cells)
        values = [parse_number(cell, decimal) for cell in cells]
        if None in values:
            row, place = divmod(index := values.index(None), len(columns))
            mixed = f" Other numbers have {decimal!r} as decimal mark." * is_number(cells[index])
            raise InputError(
                f"{self.path}, line {self.lines[row]}, column {columns[place] + 1}: "
                f"expected a number, but found {cells[index][:40]!r}.{mixed}"
            )
        parsed = np.array(values, float).reshape(shape)
        return np.where(np.isinf(parsed), np.nan, parsed)

    def _decimal_mark(self, cells: list[str]) -> str:
        if len(shown := shown_marks(cells)) == 2:
            return next(iter(shown))
        if shown:
            # One stray 1,5 must not turn a table of numbers such as 3.518 into thousands.
            mark, other = (",", ".") if "," in shown else (".", ",")
            is_stray = sum(mark in c for c in cells) < sum(
                other in c and mark not in c for c in cells
            )
            return other if is_stray else mark
        unclear = next((c for c in cells if c.count(",") == 1 and is_number(c)), None)
        if unclear is None:
            return "."
        if self.delimiter == ";" and not any("." in cell for cell in cells):
            return ","
        raise InputError(
            f"In {self.path}, {unclear!r} may have a decimal comma or a thousands separator. "
            "Save the numbers with a decimal point and no separator."
        )


def read_table(path: PathLike) -> Table:
    """A CSV file or the like, with any common encoding, delimiter and line end."""
    path = existing_file(path)
    text = read_text(path, MOST_TABLE_BYTES, warn=True)
    if declared := re.match(r'"?sep=(.)"?\n', text):
        text = "\n" + text[declared.end() :]
    delimiter = declared[1] if declared and declared[1] != '"' else _find_delimiter(text)
    try:
        numbered = list(_records(text, delimiter))
    except csv.Error as error:
        raise InputError(f"{path} can't be read as a table: {error}. Check its quotes.") from error
    notes = [" ".join(row) for _, row in numbered if _is_comment(row, delimiter)]
    numbered = [(line, row) for line, row in numbered if not _is_comment(row, delimiter)]
    if not numbered:
        raise InputError(f"{path} holds no table: it has only blank lines and comments.")
    width = _usual_width([row for _, row in numbered])
    start = _count_titles([row for _, row in numbered[: _MOST_TITLES + 1]], width, delimiter)
    titles = notes + [" ".join(row) for _, row in numbered[:start]]
    while width > 1 and len(numbered) > start + 2 and _is_note(numbered[-1][1]):
        line, row = numbered.pop()
        message = f"Line {line} of {path} is taken as a note and left out: {row[0][:40]!r}."
        warnings.warn(message, DataWarning, stacklevel=2)
    lines, rows = [line for line, _ in numbered[start:]], [row for _, row in numbered[start:]]
    rows, units = _squared(rows, lines, path), []
    if len(rows) > 2 and [is_header(row) for row in rows[:3]] == [True, True, False]:
        units = rows.pop(1)
        del lines[1]
    return Table(path, rows, lines, delimiter, titles, units)


def write_table(path: PathLike, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Write a CSV file, replacing any. Text stays text in a spreadsheet, and NaN is blank."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerows([_format(cell) for cell in row] for row in itertools.chain([header], rows))
    text = buffer.getvalue()
    with atomic_path(as_path(path)) as temporary:
        # Excel takes a file without the mark for the local code page.
        temporary.write_bytes(text.encode("ascii" if text.isascii() else "utf-8-sig", "replace"))


def is_header(row: Sequence[str]) -> bool:
    """Whether a row has words, and no number."""
    return not any(map(is_number, row)) and not all(map(is_missing, row))


def _format(cell: Any) -> str:
    if isinstance(cell, str):
        return "'" + cell if _FORMULA.match(cell) else cell
    is_blank = cell is None or (isinstance(cell, float | np.floating) and math.isnan(cell))
    return "" if is_blank else str(cell)


def _records(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each row that is not blank, with its line."""
    if delimiter == " ":
        text = "\n".join(_words_as_cells(line) for line in text.replace("\t", " ").split("\n"))
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    has_marks = "'" in text or '="' in text
    line = 1
    for record in reader:
        row = [cell.strip() for cell in record]
        if any(row):
            yield line, [_unmarked(cell) for cell in row] if has_marks else row
        line = reader.line_num + 1


def _unmarked(cell: str) -> str:
    """Without what tells a spreadsheet that the cell is text."""
    if cell.startswith("'") and (_FORMULA.match(cell[1:]) or is_number(cell[1:])):
        return cell[1:]
    return (
        cell[2:-1] if cell.startswith('="') and is_number(cell[2:-1]) and cell[-1] == '"' else cell
    )


def _find_delimiter(text: str) -> str:
    """The one that leaves most of the text as numbers."""
    head, tail = text[:20_000], text[20_000:][-20_000:]
    samples = [head, tail.partition("\n")[2] or tail]

    def score(delimiter: str) -> int:
        rows = [row for sample in samples for _, row in _records(sample, delimiter)]
        return sum(len(cell) + 1 for row in rows for cell in row if is_number(cell))

    best = max((each for each in _DELIMITERS if each in head + tail), key=score, default=";")
    return ";" if best in ", " and _is_one_column(head, best) else best


def _is_one_column(text: str, delimiter: str) -> bool:
    """Whether the delimiter occurs only in a heading, or as the decimal comma of one column."""
    lines = [line.strip() for line in text.split("\n") if line.strip()]
    words = [line for line in lines if not is_number(line)]
    if len(words) > min(2, len(lines) - 1) or words != lines[: len(words)]:
        return False
    if delimiter == " ":
        return not any(" " in line for line in lines[len(words) :])
    is_split = any("," in line for line in words) or all("," in line for line in lines)
    return not is_split and all(line.count(",") <= 1 for line in lines)


def _is_comment(row: list[str], delimiter: str) -> bool:
    """Not a header such as NumPy's `# x1,y1,x2,y2`, and not a spectrum named `#3`."""
    if delimiter == " ":
        return bool(_COMMENT.match(" ".join(row)))
    return bool(_COMMENT.match(row[0])) and not any(row[1:])


def _words_as_cells(line: str) -> str:
    """A line whose cells are parted by spaces: a unit stays with its heading."""
    line = line.strip()
    if line.startswith("# ") and names_wavelengths(line[2:].split(None, 1)[0]):
        line = line[2:]
    return _SPACED_UNIT.sub("", line)


def _filled_width(row: list[str]) -> int:
    return len(row) if row[-1] else max(i for i, cell in enumerate(row) if cell) + 1


def _usual_width(rows: list[list[str]]) -> int:
    sample = rows[:: max(1, len(rows) // 500)]
    numeric = [row for row in sample if 2 * sum(map(is_number, row)) >= _filled_width(row)]
    widths = Counter(map(_filled_width, numeric or sample))
    return max(widths, key=lambda width: widths[width] * width)


def _is_note(row: list[str]) -> bool:
    is_total = row[0].lower().rstrip(":") in ("total", "totals", "sum")
    return is_total or (_filled_width(row) == 1 and not is_number(row[0]))


def _count_titles(rows: list[list[str]], width: int, delimiter: str) -> int:
    """The rows above the header, or above the numbers where there is no header."""
    start = 0
    while start < len(rows) - 1:
        row, below = rows[start], rows[start + 1]
        filled = [cell for cell in row if cell]
        if is_number(filled[0]) or (2 * sum(map(is_number, filled)) > len(filled)):
            break
        fits = len(filled) > 1 or width == 1 or (width == 2 and not row[0])
        fits = (
            fits and _filled_width(row) >= width - 1 and not (delimiter == " " and len(row) > width)
        )
        is_outdone = is_header(below) and (
            width == 1 or _filled_width(row) != width <= _filled_width(below)
        )
        if fits and not is_outdone:
            break
        start += 1
    return start


def _squared(rows: list[list[str]], lines: list[int], path: Path) -> list[list[str]]:
    """Rows of one length. A short or long row would put numbers under the wrong heading."""
    widths = list(map(_filled_width, rows))
    width = max(widths)
    if len(rows[0]) == width - 1 and is_header(rows[0]) and _has_row_names(rows[1:]):
        rows[0] = ["", *rows[0]]
    for line, row in zip(lines, rows, strict=True):
        if len(row) < width:
            raise InputError(
                f"In {path}, line {line} has {len(row)} fields, but line "
                f"{lines[widths.index(width)]} has {width}. "
                "Look for a missing value, or a comma inside a name or a number."
            )
    used = [column for column in range(width) if any(row[column] for row in rows)]
    if len(used) == width:
        return [row if len(row) == width else row[:width] for row in rows]
    return [[row[column] for column in used] for row in rows]


def _has_row_names(rows: list[list[str]]) -> bool:
    """R writes them with no heading: words, or the numbers from 1."""
    names = [row[0] for row in rows]
    counted = names == [str(number + 1) for number in range(len(names))]
    return len(set(map(len, rows))) == 1 and (counted or not any(map(is_number, names)))

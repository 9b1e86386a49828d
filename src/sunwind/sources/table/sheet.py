"""Any kind of table file as named columns: text, Parquet or a workbook."""

from __future__ import annotations

import csv
import datetime
import io
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute
import pyarrow.csv

from sunwind.model.arrays import Integers
from sunwind.model.errors import InputError
from sunwind.model.text import encoding_of
from sunwind.model.wording import did_you_mean, format_size, listing
from sunwind.sources.archives import is_workbook
from sunwind.sources.cf.opening import damaged
from sunwind.sources.files import SourceFile
from sunwind.sources.table.layout import Layout, find_layout
from sunwind.sources.table.names import matching, split_units

MOST_BYTES = 2 * 10**9
MOST_COLUMNS = 20_000
MOST_PREAMBLE = 1000
"""Lines above the data."""
_SEPARATORS = (",", ";", "\t", "|")
_OLD_EXCEL, _PARQUET = b"\xd0\xcf\x11\xe0", b"PAR1"


@dataclass
class Sheet:
    origin: str
    names: list[str]
    units: list[str]
    columns: list[Any]
    """Arrow arrays: text, or typed where the file has types."""
    first_line: int = 1
    preamble: list[str] = field(default_factory=list)
    separator: str | None = None
    misshapen: Integers = field(default_factory=lambda: np.zeros(0, np.int64))
    """Rows with more cells than the header, or cut off by the end of the file."""

    def __len__(self) -> int:
        return len(self.columns[0])

    def find(self, name: str) -> int | None:
        found = matching(name, self.names)
        if len(found) > 1:
            raise InputError(
                f'{self.origin} has several columns "{name}": {listing(self.names[n] for n in found)}. '
                "Give the full name, or rename them in the file."
            )
        return found[0] if found else None

    def require(self, name: str) -> int:
        if (column := self.find(name)) is None:
            names = [own for own in self.names if own]
            raise InputError(
                f'{self.origin} has no column "{name}".\n'
                f"Its columns are: {listing(names, 50)}.{did_you_mean(name, names)}"
            )
        return column

    def units_of(self, column: int) -> str | None:
        return self.units[column].strip("[]()") or split_units(self.names[column])[1]

    def place(self, row: int) -> str:
        return f"{self.origin}, line {self.first_line + row}"


def is_table(file: SourceFile) -> bool:
    head = file.head()
    if head.startswith((_OLD_EXCEL, _PARQUET)) or is_workbook(file):
        return True
    text = text_head(file)
    is_markup = text.lstrip().startswith(("<", "{"))
    return (
        bool(text) and not is_markup and not re.search(r"[\x00-\x08\x0e-\x19]", text.rstrip("\0"))
    )


def text_head(file: SourceFile) -> str:
    head = file.head()
    return head.decode(encoding_of(head) or "latin-1", "replace").removeprefix("ï»¿")


def read_text(file: SourceFile, encoding: str | None = None, *, fallback: str = "utf-8") -> str:
    """``fallback`` is for bytes whose encoding cannot be told."""
    if (size := file.path.stat().st_size) > MOST_BYTES:
        raise InputError(
            f"{file.name} has {format_size(size)}, and the limit for a table is "
            f"{format_size(MOST_BYTES)}. Split it into several files.",
            ("path",),
        )
    raw = file.path.read_bytes()
    try:
        text = raw.decode(encoding or encoding_of(raw) or fallback)
    except UnicodeError as error:
        line = raw.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"{file.name}, line {line}: "
            + (
                f"this is not {encoding}."
                if encoding
                else "the encoding of the text cannot be told."
            )
            + " Name it in the source, such as encoding: cp1251, or save the file as UTF-8.",
            ("encoding",),
        ) from None
    if "\r" in text:
        text = (
            re.sub(r"\r\r?\n|\r", "\n", text)
            if "\r\r" in text[:9999]
            else text.replace("\r\n", "\n").replace("\r", "\n")
        )
    return text.lstrip("\ufeff").rstrip("\x1a\0")


def read_sheet(
    file: SourceFile,
    wanted: Collection[str] = (),
    *,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Sheet:
    """``wanted`` are names that the header is expected to have, which helps to find it."""
    head = file.head()
    if head.startswith(_PARQUET):
        return _read_parquet(file)
    if head.startswith(_OLD_EXCEL) or is_workbook(file):
        return _read_workbook(file, wanted, sheet)
    if not is_table(file) and encoding is None:
        raise InputError(f"{file.name} is no table; it starts with {head[:24]!r}.", ("path",))
    return parse_text(file.name, read_text(file, encoding), wanted)


def parse_text(origin: str, text: str, wanted: Collection[str]) -> Sheet:
    for count in (150, MOST_PREAMBLE + 150):  # most files need only the quick look
        lines = text[: 4 * 10**6].split("\n", count)[:count]
        readings = [
            (find_layout(_split(lines, mark), wanted), mark)
            for mark in _SEPARATORS
            if any(mark in line for line in lines)
        ]
        spaced = _tabs_for_spaces("\n".join(lines)).split("\n")
        readings.append((find_layout(_split(spaced, "\t"), wanted), " "))
        found = [(layout, mark) for layout, mark in readings if layout]
        layout, mark = max(found, key=lambda reading: reading[0].fit, default=(None, ""))
        if len(lines) < count or (
            layout and layout.fit[0] == len(wanted) and layout.body < count / 2
        ):
            break
    if layout is None:
        raise _no_table(origin)
    _require_few_columns(origin, layout.names)
    start = sum(len(line) + 1 for line in lines[: layout.body])
    body = _tabs_for_spaces(text[start:]) if mark == " " else text[start:]
    columns, misshapen = _parse_body(
        origin, body, "\t" if mark == " " else mark, layout, is_spaced=mark == " "
    )
    return Sheet(
        origin,
        layout.names,
        layout.units,
        columns,
        layout.body + 1,
        lines[: layout.header],
        mark,
        misshapen,
    )


def _no_table(origin: str) -> InputError:
    return InputError(
        f"{origin} has no table: a row of column names with rows of values below it, "
        f"within its first {MOST_PREAMBLE:,} lines.",
        ("path",),
    )


def _require_few_columns(origin: str, names: Sequence[str]) -> None:
    if len(names) > MOST_COLUMNS:
        raise InputError(
            f"{origin} has over {MOST_COLUMNS:,} columns, which is the limit.", ("path",)
        )


def _split(lines: Sequence[str], separator: str) -> list[list[str]]:
    """Line by line, so that a stray quote in a title cannot swallow the header."""

    def cells(line: str) -> list[str]:
        try:
            return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
        except csv.Error:
            return []

    return [cells(line) if '"' in line else line.split(separator) for line in lines]


def _tabs_for_spaces(text: str) -> str:
    """Columns that spaces set apart. A time stays with the date before it."""
    text = re.sub(r"(?m)^(#?)[ \t]+|[ \t]+$", r"\1", text)
    text = (
        re.sub(r'("[^"\n]*")|[ \t]+', lambda match: match[1] or "\t", text)
        if '"' in text
        else re.sub(r"[ \t]+", "\t", text)
    )
    if re.search(
        r"(?im)^#?(\S+\t)*(date|datum|fecha)\S*\t(time|zeit|uhrzeit|hora|hh:mm)", text[:99999]
    ):
        return text
    return re.sub(r"(?<=\d\d)\t(?=\d\d?:\d\d)", " ", text)


def _parse_body(
    origin: str, body: str, separator: str, layout: Layout, *, is_spaced: bool
) -> tuple[list[Any], Integers]:
    """A row for every line, blank ones too, so that rows can be traced to lines."""
    width = len(layout.names)
    if '"' in body:
        body = re.sub(rf'(?<={re.escape(separator)}) +(?=")', "", body)
    widths = [
        len(row) for row in _split(body[:99999].split("\n")[:20], separator) if len(row) >= width
    ]
    usual = max(widths, key=widths.count, default=width)
    odd: dict[int, str] = {}

    def set_aside(row: Any) -> str:
        odd[row.number - 1] = row.text
        return "skip"

    names = [str(n) for n in range(usual)]
    try:
        table = pyarrow.csv.read_csv(
            io.BytesIO((body or "\n").encode()),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=2**24),
            pyarrow.csv.ParseOptions(
                delimiter=separator,
                newlines_in_values='"' in body,
                ignore_empty_lines=False,
                invalid_row_handler=set_aside,
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid as error:
        raise InputError(
            f"{origin} cannot be read as a table: {str(error)[:200]}. Is a quote left open?",
            ("path",),
        ) from None
    columns = [column.combine_chunks() for column in table.columns]
    if '"' in body:
        _require_closed_quotes(origin, [*columns, pa.array(odd.values(), pa.string())], separator)
    misshapen = []
    if odd:
        rows = [
            row for text in odd.values() for row in _split([text.replace("\n", " ")], separator)
        ]
        is_odd = np.zeros(len(table) + len(odd), bool)
        is_odd[list(odd)] = True
        order = np.argsort(np.argsort(is_odd, kind="stable"))
        for n, column in enumerate(columns):
            added = pa.array([row[n] if n < len(row) else "" for row in rows], pa.string())
            columns[n] = pa.concat_arrays([column, added]).take(order)
        # Where a row is short, spaces do not say which cell is absent, and a last one may be cut.
        cut_off = -1 if body.endswith("\n") else len(is_odd) - 1
        for number, row in zip(odd, rows, strict=True):
            if any(map(str.strip, row[usual:])) or (
                len(row) < width and (is_spaced or number == cut_off)
            ):
                misshapen.append(number)
    for extra in columns[width:]:
        misshapen += np.flatnonzero(
            pa.compute.utf8_length(pa.compute.utf8_trim_whitespace(extra))
        ).tolist()
    return columns[:width], np.unique(np.array(misshapen, np.int64))


def _require_closed_quotes(origin: str, columns: Sequence[Any], separator: str) -> None:
    """A quote that is left open swallows the rows after it into one cell."""
    for column in columns:
        swallowed = pa.compute.match_substring_regex(column, rf"\n[^\n]*\d[^\n]*[{separator}]")
        if (row := pa.compute.index(swallowed, True).as_py()) >= 0:
            start = column[row].as_py().partition("\n")[0][:60]
            raise InputError(
                f"{origin}: a quote before {start!r} is never closed. Close or remove it.",
                ("path",),
            )


def _read_parquet(file: SourceFile) -> Sheet:
    from pyarrow import parquet

    try:
        opened = parquet.ParquetFile(file.path)
        if 8 * opened.metadata.num_rows * opened.metadata.num_columns > 4 * MOST_BYTES:
            raise InputError(
                f"{file.name} has over {MOST_BYTES // 2:,} cells. Split it into several files.",
                ("path",),
            )
        table = opened.read()
    except (pa.ArrowException, OSError) as error:
        raise damaged(file.name, error) from None
    if not table.num_rows or not table.num_columns:
        raise _no_table(file.name)
    columns = [column.combine_chunks() for column in table.columns]
    columns = [c.dictionary_decode() if pa.types.is_dictionary(c.type) else c for c in columns]
    columns = [c.cast(pa.string()) if pa.types.is_large_string(c.type) else c for c in columns]
    return Sheet(file.name, table.column_names, [""] * len(columns), columns)


def _read_workbook(file: SourceFile, wanted: Collection[str], name: str | None) -> Sheet:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        with file.path.open("rb") as stream:
            book = CalamineWorkbook.from_filelike(stream)
        titles = (
            [book.sheet_names[n] for n in matching(name, book.sheet_names)]
            if name
            else book.sheet_names
        )
        cells = {
            title: book.get_sheet_by_name(title).to_python(skip_empty_area=False)
            for title in titles
        }
    except CalamineError as error:
        raise damaged(file.name, error) from None
    if not titles:
        raise InputError(
            f'{file.name} has no sheet "{name}". Its sheets are: {listing(book.sheet_names)}.',
            ("sheet",),
        )
    texts = {
        title: [[_cell_text(cell) for cell in row] for row in rows] for title, rows in cells.items()
    }
    layouts = {
        t: layout
        for t, rows in texts.items()
        if (layout := find_layout(rows[: MOST_PREAMBLE + 150], wanted))
    }
    if not layouts:
        raise _no_table(file.name)
    most = max(layout.fit[0] for layout in layouts.values())
    title, *rivals = [title for title, layout in layouts.items() if layout.fit[0] == most]
    if rivals:
        raise InputError(
            f"{file.name} has tables on the sheets {listing([title, *rivals])}. Choose one with sheet: {title}.",
            ("sheet",),
        )
    layout, rows = layouts[title], texts[title]
    columns = [
        pa.array([row[n] for row in rows[layout.body :]], pa.string())
        for n in range(len(layout.names))
    ]
    preamble = [",".join(row) for row in rows[: layout.header]]
    return Sheet(file.name, layout.names, layout.units, columns, layout.body + 1, preamble)


def _cell_text(cell: Any) -> str:
    if isinstance(cell, float):
        # A fourth decimal keeps 1.234 from passing for a thousands mark.
        return f"{cell:.0f}" if cell.is_integer() else re.sub(r"(\.\d{3})$", r"\g<1>0", repr(cell))
    if isinstance(cell, datetime.timedelta):  # 24:00
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(cell)

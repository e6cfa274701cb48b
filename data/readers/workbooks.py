"""Read a sheet of an Excel workbook."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime, time
from typing import Any

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from ...core.errors import InputError, unknown
from . import limits
from .body import Line
from .layout import NoTable, find_table
from .table import Table

_REFERENCE = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]{1,7})([0-9]{1,12})["']""")


def read_workbook(source: str, content: bytes, sheet: str | None) -> Table:
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    sheets = [item for item in book.sheets_metadata if item.typ == SheetTypeEnum.WorkSheet]
    if sheet is None:
        names = [item.name for item in sheets if item.visible == SheetVisibleEnum.Visible]
    else:
        names = [choose_part("sheet", sheet, [item.name for item in sheets])]
    tables = {}
    for name in names:
        with suppress(*([NoTable] if len(names) > 1 else [])):
            tables[name] = find_table(source, _rows(book, name), None)
        if len(tables) > 1:
            raise InputError(
                f"{source} has several tables. Pass --sheet with one of: {', '.join(names)}."
            )
    if not tables:
        raise InputError(f"{source} holds no table of numbers in any sheet.")
    name, table = tables.popitem()
    if len(sheets) > 1:
        table.notes.insert(0, f"Read the sheet {name}.")
    return replace(
        table, columns=[column for column in table.columns if column.sample or column.labels]
    )


def choose_part(what: str, wanted: str, names: list[str]) -> str:
    """The sheet or file with this name, in any case, or with this number."""
    alike = [name for name in names if name.strip().casefold() == wanted.strip().casefold()]
    numbered = [name for number, name in enumerate(names, 1) if str(number) == wanted]
    if wanted in names or alike or numbered:
        return wanted if wanted in names else (alike or numbered)[0]
    raise unknown(what, wanted, names)


def check_extent(source: str, archive: zipfile.ZipFile) -> None:
    """Refuse an xlsx file that would fill memory: a sheet is loaded as one dense rectangle."""
    unpacked = sum(member.file_size for member in archive.infolist())
    limits.check_bytes(source, unpacked, "bytes when unpacked")
    for member in archive.infolist():
        rows = columns = 0
        with archive.open(member) as file:
            tail = b""
            while block := file.read(2**22):
                if found := _REFERENCE.findall(tail + block):
                    rows = max(rows, *(int(row) for _, row in found))
                    columns = max(columns, *map(_column_number, {name for name, _ in found}))
                limits.check(source, rows * columns, limits.MAX_SHEET_CELLS, "cells in a sheet")
                tail = block[-100:]


def _column_number(letters: bytes) -> int:
    return sum((code - 64) * 26**place for place, code in enumerate(letters.upper()[::-1]))


def _rows(book: CalamineWorkbook, name: str) -> Iterator[Line]:
    sheet = book.get_sheet_by_name(name)
    first = sheet.start[0] + 1 if sheet.start else 1
    for number, row in enumerate(sheet.to_python(), first):
        cells = list(map(_cell, row))
        if any(cell != "" for cell in cells):
            yield number, cells


def _cell(cell: Any) -> float | str:
    if type(cell) in (int, float):
        return float(cell)
    if isinstance(cell, datetime | date | time):
        return cell.isoformat()
    return str(cell).strip()

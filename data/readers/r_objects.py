"""Read a data frame, matrix, ts, zoo or xts object that R saved.

The package rdata parses the file. Its own conversion drops the dates of all but a ts.
"""

import re
import warnings
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd

from ...core.errors import InputError
from . import limits
from .objects import frame_table
from .table import Table
from .workbooks import choose_part

SIGNATURE = re.compile(
    rb"RD[XAB][23]\r?\n|[XB]\n[\0\2\3]\0\0[\0\2\3]|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}"
)
_VECTORS = ("REAL", "INT", "LGL", "STR", "VEC")
_NO_ZONE = "R saved no time zone."


@dataclass(frozen=True)
class _Object:
    """An array, a list of objects, or None for what holds no data, such as a function."""

    values: Any
    attributes: "dict[str, _Object]"

    def get(self, name: str) -> Any:
        return self.attributes[name].values if name in self.attributes else None

    @property
    def classes(self) -> set[str]:
        found = [self.get(name) for name in ("class", "tclass")]
        return {str(name) for names in found if names is not None for name in names}

    @property
    def is_table(self) -> bool:
        numeric = isinstance(self.values, np.ndarray) and self.values.dtype.kind == "f"
        plain = not self.classes & {"Date", "POSIXct", "factor"} or "index" in self.attributes
        return "data.frame" in self.classes or (numeric and plain and len(self.values) > 1)


def read_r(source: str, content: bytes, wanted: str | None) -> Table:
    objects = _parse(source, content)
    names = [name for name, item in objects.items() if item.is_table and name != ".Random.seed"]
    if not names:
        raise InputError(f"{source} holds no data frame, matrix, vector, ts, zoo or xts object.")
    if wanted is None and len(names) > 1:
        raise InputError(
            f"{source} holds several R objects. Pass --sheet with one of: {', '.join(names[:20])}."
        )
    name = names[0] if wanted is None else choose_part("object", wanted, names)
    notes = [f"Read the R object {name}."] * (len(objects) > 1)
    table = frame_table(source, _frame(objects[name], name or "series", notes))
    table.notes.extend(dict.fromkeys(notes))
    return replace(table, unknown_zone=_NO_ZONE in notes)


def _parse(source: str, content: bytes) -> dict[str, _Object]:
    parser = import_module("rdata.parser")

    def bounded(name: bytes) -> Any:
        def expand(state: Any) -> Any:  # R stores 1:n as three numbers.
            limits.check(source, int(state.value[0]), limits.MAX_ROWS, "rows")
            return parser.DEFAULT_ALTREP_MAP[name](state)

        return expand if name.startswith(b"compact") else parser.DEFAULT_ALTREP_MAP[name]

    with warnings.catch_warnings(action="ignore"):  # About the file's extension.
        forms = {name: bounded(name) for name in parser.DEFAULT_ALTREP_MAP}
        parsed = parser.parse_data(content, altrep_constructor_dict=forms)
        encoding = parsed.extra.encoding or "utf-8"
        if content.startswith(b"RD"):
            return _pairs(parsed.object, encoding)
        top = _convert(parsed.object, encoding)
    if isinstance(top.values, list) and not top.is_table and top.get("names") is not None:
        return dict(zip(map(str, top.get("names")), top.values, strict=True))
    return {"": top}


def _pairs(node: Any, encoding: str) -> dict[str, _Object]:
    found = {}
    while node is not None and node.info.type.name == "LIST":
        tag = node.tag.referenced_object or node.tag
        found[_text(tag.value, encoding)] = _convert(node.value[0], encoding)
        node = node.value[1]
    return found


def _text(node: Any, encoding: str) -> str:
    text = import_module("rdata.conversion").convert_char(node, default_encoding=encoding)
    return text.decode(errors="replace") if isinstance(text, bytes) else text or ""


def _convert(node: Any, encoding: str) -> _Object:
    kind, values = node.info.type.name, None
    attributes = _pairs(node.attributes, encoding) if kind in _VECTORS else {}
    if kind == "REAL" and "integer64" in _Object(None, attributes).classes:
        # bit64 keeps the bits of an integer in a double. The lowest integer is NA.
        whole = np.ma.getdata(node.value).astype(np.float64).view(np.int64)
        values = np.where(whole == np.iinfo(np.int64).min, np.nan, whole)
    elif kind in ("REAL", "INT", "LGL"):
        with np.errstate(invalid="ignore"):  # R's NA is a signalling NaN.
            numbers = np.ma.filled(node.value.astype(np.float64), np.nan)
            values = np.where(np.isnan(numbers), np.nan, numbers)
    elif kind == "STR":
        values = np.array([_text(item, encoding) for item in node.value], object)
    elif kind == "VEC":
        return _Object([_convert(item, encoding) for item in node.value], attributes)
    return _Object(values, attributes)


def _frame(item: _Object, name: str, notes: list[str]) -> pd.DataFrame:
    if "data.frame" in item.classes:
        parts = [
            _frame(column, str(label), notes).reset_index(drop=True)
            for label, column in zip(item.get("names"), item.values, strict=True)
            if isinstance(column.values, np.ndarray)
        ]
        frame, labels = pd.concat(parts, axis=1), item.get("row.names")
    elif (shape := item.get("dim")) is not None and len(shape) > 1:
        rows, columns = [part.values for part in item.get("dimnames") or [_Object(None, {})] * 2]
        if columns is None:
            columns = [name] if shape[1] == 1 else range(1, int(shape[1]) + 1)
        cells = item.values.reshape(shape.astype(int), order="F")
        frame, labels = pd.DataFrame(cells, columns=columns), rows
    else:
        frame, labels = pd.DataFrame({name: _vector(item, notes)}), item.get("names")
    if (index := item.attributes.get("index")) is not None:
        if "xts" in item.classes:  # Seconds, whatever the class that they are shown as.
            own = {key: item.attributes[key] for key in ("tzone",) if key in item.attributes}
            index = _Object(index.values, own | index.attributes)
            daily = not (index.classes | item.classes).isdisjoint({"Date", "yearmon", "yearqtr"})
            stamps = _instants(index, [] if daily else notes)
            return frame.set_axis(stamps.tz_localize(None) if daily else stamps)
        return frame.set_axis(pd.Index(_vector(index, notes)))
    if (span := item.get("tsp")) is not None and span[2] in (1, 2, 4, 12) and span[0] > 1000:
        return frame.set_axis(_months(span[0] + np.arange(len(frame)) / span[2]))
    named = labels is not None and labels.dtype == object
    return frame.set_axis(pd.Index(labels)) if named else frame


def _vector(item: _Object, notes: list[str]) -> Any:
    values, classes = item.values, item.classes
    if "factor" in classes:
        return np.append(item.get("levels"), "")[np.nan_to_num(values).astype(int) - 1]
    if "POSIXct" in classes:
        return _instants(item, notes)
    if classes & {"yearmon", "yearqtr"}:
        return _months(values)
    return pd.to_datetime(np.floor(values), unit="D") if "Date" in classes else values


def _instants(item: _Object, notes: list[str]) -> pd.DatetimeIndex:
    zones = item.get("tzone")
    if not (zone := "" if zones is None else zones[0]):
        notes.append(_NO_ZONE)
    stamps = pd.to_datetime(np.round(item.values * 1e6), unit="us", utc=True)
    return pd.DatetimeIndex(stamps).tz_convert(zone or "UTC")


def _months(years: Any) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(np.round((years - 1970) * 12).astype("M8[M]").astype("M8[s]"))

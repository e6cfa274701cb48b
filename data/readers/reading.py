"""Read series of returns from a file, a bundled sample or an object in memory."""

from collections import Counter
from collections.abc import Sequence

from ...core.errors import InputError
from ...core.models.terms import kind_of
from ..options import ReadOptions
from ..series import Series, Unreadable
from . import limits
from .columns import columns_called
from .containers import open_table
from .hints import hint_at_unused
from .measures import bar_columns, needs_bars, with_measures
from .objects import digest, object_table
from .resampling import resampled
from .returns import Values
from .sources import Source, locate, open_joined
from .table import Column, Table

Located = tuple[Source, Column]


def read(
    source: str,
    options: ReadOptions,
    extra: Sequence[str] = (),
    *,
    forecasts: Sequence[str] = (),
    hints: bool = False,
) -> list[Series | Unreadable]:
    """The series that `options` select from a file or from `sample:NAME`.

    A fault of the whole file raises `InputError`. A fault of one series leaves the others.
    The columns named in `extra` and `forecasts` are never a series themselves, and go with each in
    its `columns`. Where those have dates of their own, a regressor in `extra` bridges the days that
    it lacks, whereas a forecast is NaN on them. `hints` remarks on unused measures and forecasts.
    """
    main = Source.of(*open_table(source, options), options)
    return _series(main, extra, forecasts, hints)


def read_object(
    data: object,
    options: ReadOptions,
    extra: Sequence[str] = (),
    *,
    forecasts: Sequence[str] = (),
    hints: bool = False,
) -> list[Series | Unreadable]:
    """Like `read`, for a pandas or polars object, an xarray object, an array or a list.

    The source is named after the type, as in "<DataFrame>", and its hash is that of the cells.
    """
    table = object_table(f"<{type(data).__name__}>", data, options)
    return _series(Source.of(table, digest(table), options), extra, forecasts, hints)


def read_table(table: Table, sha256: str, options: ReadOptions) -> list[Series | Unreadable]:
    """Like `read`, for a table that is open."""
    return _series(Source.of(table, sha256, options), (), (), False)


def _series(
    main: Source, extra: Sequence[str], forecasts: Sequence[str], hints: bool
) -> list[Series | Unreadable]:
    options, groups = main.options, main.groups
    _check_dates(main, forecasts)
    sources = [main, *(open_joined(name, options) for name in options.join)]
    tables = [source.table for source in sources]
    ranged = [term for term in extra if needs_bars(tables, term)]
    others = {name: _beside(sources, name) for name in (*extra, *forecasts) if name not in ranged}
    chosen = _chosen(sources, [column for _, column in others.values()])
    limits.check(main.table.source, len(groups) * len(chosen), limits.MAX_SERIES, "series")
    _remark_on_unused(sources, chosen, list(others.values()), extra, hints)
    shared = {name: source.values(column) for name, (source, column) in others.items()}
    bridged = {name for name in extra if kind_of(name) != "measure"}
    finished = [name for name, (_, column) in others.items() if column.name == name]
    found: dict[tuple[int, int], Series | Unreadable] = {}
    for j, ((source, column), title) in enumerate(zip(chosen, _titles(chosen), strict=True)):
        try:
            values: Values | InputError = source.values(column)
            beside = shared | (bar_columns([source, *sources], column) if ranged else {})
        except InputError as error:
            values = error
        for i, label in enumerate(source.groups):
            name = f"{label} {title}" if label and len(chosen) > 1 else label or title
            try:
                if isinstance(values, InputError):
                    raise values
                series = with_measures(
                    values.series(name, label, beside, bridged, forecasts), extra, finished
                )
                found[i, j] = resampled(series, options.resample)
            except InputError as error:
                found[i, j] = Unreadable(name, main.table.source, str(error))
    return [found[place] for place in sorted(found)]


def _check_dates(main: Source, forecasts: Sequence[str]) -> None:
    options = main.options
    needs = {
        "--start and --end": options.start or options.end,
        "--join": options.join,
        "--resample": options.resample,
        "--timezone": options.timezone,
    }
    for option, given in needs.items():
        if given and not main.dated:
            raise InputError(
                f"{main.table.source} has no dates, so {option} cannot apply."
                " If it has, pass --date-column."
            )
    if forecasts and options.resample:
        raise InputError("Forecasts of single days do not add up to longer ones. Drop --resample.")


def _beside(sources: list[Source], name: str) -> Located:
    """The column of a regressor, a measure or a forecast."""
    whole = any(column.name == name for source in sources for column in source.table.columns)
    if kind_of(name) == "measure" and not whole:
        source, column = locate(sources, name.removeprefix("measure:"), "--measure")
    else:
        source, column = locate(sources, name, "the regressor")
    if column in source.taken:
        raise InputError(
            f"{source.table.source}: {name} holds dates or ids, so it is no regressor or forecast."
        )
    return source, column


def _chosen(sources: list[Source], beside: list[Column]) -> list[Located]:
    """The columns of the series. The input's own come first, and `all` takes every file's."""
    main, *joined = sources
    wanted, chosen = main.options.column, list[Located]()
    if not (joined and wanted):
        return [(main, column) for column in main.choose(wanted, beside)]
    for name in wanted:
        if name == "all" or columns_called(main.table, name):
            chosen += [(main, column) for column in main.choose([name], beside)]
        else:
            source, column = locate(sources, name, "--column")
            number = str(source.table.columns.index(column) + 1)
            chosen += [(source, column) for column in source.choose([number], beside)]
        for source in joined if name == "all" else ():
            if not any(column in source.timelines for column in beside):
                chosen += [(source, column) for column in source.choose([name])]
    return list(dict.fromkeys(chosen))


def _titles(chosen: list[Located]) -> list[str]:
    """Columns of one name are told apart by their file, or else by their number."""
    uses = Counter(column.name for _, column in chosen)
    within = max(Counter((source, column.name) for source, column in chosen).values()) > 1
    return [
        f"{column.name} ({source.table.columns.index(column) + 1})"
        if within
        else f"{source.stem}.{column.name}"
        if uses[column.name] > 1
        else column.name
        for source, column in chosen
    ]


def _remark_on_unused(
    sources: list[Source],
    chosen: list[Located],
    others: list[Located],
    extra: Sequence[str],
    hints: bool,
) -> None:
    main, used = sources[0], dict(chosen + others)
    measured = any(kind_of(term) == "measure" for term in extra)
    ranged = any(needs_bars([source.table for source in sources], term) for term in extra)
    for source in () if ranged else sources[1:]:
        if source not in used:
            main.table.warnings.append(
                f"No column of {source.table.source} is used. Name one in another option, as"
                f" {source.stem} or {source.stem}.COLUMN."
            )
    if hints:
        taken = {*main.taken, *(column for _, column in chosen + others)}
        hint_at_unused(main.table, chosen[0][1], taken, measured)

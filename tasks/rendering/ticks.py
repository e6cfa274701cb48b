"""Where the marks of a chart's axis go, and what they say."""

from datetime import datetime, timedelta
from math import ceil, floor, log10

Ticks = list[tuple[float, str]]

_EPOCH, _DAY = datetime(1970, 1, 1), timedelta(days=1)
_MILLIONS = {2: "m", 3: "bn", 4: "tn"}
_MONTH_DAYS = 365.25 / 12
_MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split()  # noqa: SIM905
_SECONDS = (1, 5, 15, 30, 60, 300, 900, 1800, 3600, 7200, 10800, 21600, 43200)
_STEPS = [*(timedelta(seconds=s) for s in _SECONDS), *(d * _DAY for d in (1, 2, 4, 7, 14))]


def number_ticks(low: float, high: float, most: int) -> Ticks:
    """Multiples of 1, 2 or 5 times a power of ten, which cut the range `most` times or less."""
    step = _round_step((high - low) / most)
    values = [k * step for k in range(ceil(low / step), floor(high / step) + 1)]
    last, first = floor(log10(step)), floor(log10(max(abs(low), abs(high))))
    plain = -4 < first < 7
    group = first // 3 if last >= 4 else 0

    def label(value: float) -> str:
        if group in _MILLIONS and value:
            return f"{value / 1000**group:,.12g}{_MILLIONS[group]}"
        if plain or not value:
            return f"{value:,.{max(-last, 0) * plain}f}"
        digits, _, power = f"{value:.{max(first - last, 0)}e}".partition("e")
        return f"{float(digits):.15g}e{int(power)}"

    return [(value, label(value).replace("-", "\N{MINUS SIGN}")) for value in values]


def date_ticks(low: float, high: float, most: int) -> Ticks:
    """At round times of the calendar. The range counts days from 1970."""
    try:
        start, end = _EPOCH + low * _DAY, _EPOCH + high * _DAY
    except OverflowError:  # Beyond the years 1 to 9999.
        return []
    if step := next((step for step in _STEPS if step * most >= end - start), None):
        counts = range(ceil((start - _EPOCH) / step), floor((end - _EPOCH) / step) + 1)
        times = [_EPOCH + count * step for count in counts]
        labels = [_day_or_time(time, step) for time in times]
        dated = [place for place, time in enumerate(times) if not time.hour + time.minute]
        for place in (dated or range(len(times)))[:1]:  # One label gives the whole date.
            time = times[place]
            labels[place] += f"\n{time.year}" if dated else f"\n{_day(time)} {time.year}"
    else:
        needed = (high - low) / most / _MONTH_DAYS
        months = next((m for m in (1, 2, 3, 4, 6, 12) if m >= needed), 0)
        months = months or 12 * int(_round_step(needed / 12))
        counts = range(ceil(12 * start.year / months) * months, 12 * end.year + 12, months)
        times = [datetime(count // 12, count % 12 + 1, 1) for count in counts]
        times = [time for time in times if start <= time <= end]
        labels = [str(time.year) if time.month == 1 else _MONTHS[time.month - 1] for time in times]
        if times and all(time.month > 1 for time in times):
            labels[0] += f"\n{times[0].year}"
    return [((time - _EPOCH) / _DAY, label) for time, label in zip(times, labels, strict=True)]


def _round_step(least: float) -> float:
    power = 10.0 ** floor(log10(least))
    return next(factor * power for factor in (1, 2, 5, 10, 20) if factor * power >= least)


def _day_or_time(time: datetime, step: timedelta) -> str:
    if not time.hour + time.minute + time.second:
        return _day(time)
    return f"{time:%H:%M:%S}" if step.total_seconds() < 60 else f"{time:%H:%M}"


def _day(time: datetime) -> str:
    return f"{time.day} {_MONTHS[time.month - 1]}"

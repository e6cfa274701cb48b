"""Years that are counted from another start: in Taiwan, Japan and Thailand."""

import re

_STARTS = {"民國": 1911, "民国": 1911, "令和": 2018, "平成": 1988, "昭和": 1925}
_STARTS |= {"R": 2018, "H": 1988, "S": 1925}
_NAMED = re.compile(
    rf"(?:中華|中华)?({'|'.join(_STARTS)}) ?([0-9]{{1,3}}|元)"
    rf"(?=[-./年][0-9]{{1,2}}(?:[-./][0-9]|月))"
)
_TAIWAN = re.compile(r"(?:[01][0-9]{2}|[0-9]{2})(?=[-./年][01]?[0-9][-./月][0-3]?[0-9]日?$)")
_BUDDHIST = re.compile(r"(?<![0-9])2(?:4[5-9]|5[0-9]|6[0-4])[0-9](?=[0-9]{4}$|[^0-9]|$)")


def with_common_year(day: str) -> str:
    """A date whose year names its era, or has Taiwan's three digits, as one of the common era."""
    if named := _NAMED.match(day):
        return f"{_STARTS[named[1]] + int(named[2].replace('元', '1'))}{day[named.end() :]}"
    year = _TAIWAN.match(day)
    return _from_taiwan(day) if year and len(year[0]) == 3 else day


def _from_taiwan(day: str) -> str:
    year = _TAIWAN.match(day)
    return f"{1911 + int(year[0])}{day[year.end() :]}" if year else day


def in_common_era(days: list[str]) -> tuple[list[str], list[str]]:
    """The dates of a column, and a note if they were of another era."""
    some = days[:: max(1, len(days) // 50)] + days[-1:]
    if 2 * sum(bool(_NAMED.match(day)) for day in some) > len(some):
        return list(map(with_common_year, days)), ["Years are read as those of the era they name."]
    if sum(with_common_year(day) != day for day in days[:2] + days[-2:]) > 1:
        return list(map(_from_taiwan, days)), ["Years are read as Taiwan's: 110 is 2021."]
    if 2 * sum(bool(_BUDDHIST.search(day)) for day in some) > len(some):
        common = [_BUDDHIST.sub(lambda year: str(int(year[0]) - 543), day, count=1) for day in days]
        return common, ["Years are read as those of the Buddhist era."]
    return days, []

"""Dates and times of day as people write them. Each function raises ValueError with the cause."""

import re
from datetime import date
from functools import lru_cache
from typing import NamedTuple

DAY = 24 * 60  # all times are in minutes

_EPOCH = date(1970, 1, 1).toordinal()
_EXCEL_EPOCH = 25_569  # 1 January 1970, as a spreadsheet counts days
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]*"
_TIME = r"(\d\d?)(?:[:.]?(\d\d)(?:[:.]?(\d\d(?:[.,]\d+)?))?)? ?([ap]m)?"
_STAMP = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    rf"(?P<date>\d{{1,4}}(?P<mark>[-/.])\d\d?(?P=mark)\d{{1,4}}|(?:19|20)\d\d[01]\d[0-3]\d"
    rf"|\d\d?\.?[- ]{_MONTH}\.?[- ]\d{{2,4}}|{_MONTH}\.? \d\d?,? \d{{4}})"
    rf"(?:(?:t|,? )(?P<time>{_TIME}) ?(?P<zone>z|utc|gmt|(?:utc|gmt)?[-+]\d\d(?::?\d\d)?)?)?(?: [-–] .+)?"
)


class Stamp(NamedTuple):
    date: str
    minutes: int | None  # since midnight
    offset: int | None  # from UTC


def is_stamp(cell: str) -> bool:
    return bool(_STAMP.fullmatch(_plain(cell)))


def stamp(cell: str) -> Stamp:
    """A date, with any time and offset. Of a span of time, its start."""
    found = _STAMP.fullmatch(_plain(cell))
    if not found:
        raise ValueError(f"needs a date and time such as 2025-01-31 18:00, not {cell!r}")
    offset = 0 if found["zone"] else None
    if shift := re.search(r"([-+])(\d\d):?(\d\d)?", found["zone"] or ""):
        offset = int(f"{shift[1]}1") * (60 * int(shift[2]) + int(shift[3] or 0))
    return Stamp(found["date"], time_of_day(found["time"]) if found["time"] else None, offset)


def from_number(number: float) -> int | None:
    """The time that a spreadsheet's day number, or Unix seconds or milliseconds, stand for."""
    if 20_000 < number < 80_000:
        return round((number - _EXCEL_EPOCH) * DAY)
    return next((round(number / unit) for unit in (60, 60_000) if 5e6 < number / unit < 7e7), None)


def time_of_day(cell: str) -> int:
    """Minutes since midnight in 18, 18:00, 6 PM or 18-19."""
    if cell in ("1 day, 0:00:00", "1900-01-01 00:00:00"):  # 24:00, as a workbook holds it
        return DAY
    found = re.fullmatch(rf"{_TIME}(?: ?[-–] ?\d\d?(?::\d\d)?)?", _plain(plain_whole(cell)))
    if not found or int(found[1]) > (12 if found[4] else 99) or int(found[2] or 0) > 59:
        raise ValueError(f"needs an hour such as 18 or 18:00, not {cell!r}")
    hour = int(found[1]) % 12 + 12 * (found[4] == "pm") if found[4] else int(found[1])
    return 60 * hour + int(found[2] or 0) + round(float((found[3] or "0").replace(",", ".")) / 60)


def plain_whole(cell: str) -> str:
    return re.sub(r"^(\d+)[.,]0+$", r"\1", cell)


@lru_cache(maxsize=64)
def midnight(text: str, day_first: bool) -> int:
    """When a date begins. `day_first` decides 01/02/2025; with points, the day always comes first."""
    parts = re.findall(r"\d+|[a-z]+", text)
    if len(parts) == 1:
        parts = [text[:4], text[4:6], text[6:]]
    if len(parts[0]) == 4 and parts[0].isdigit():
        year, month, day = parts
    elif parts[1].isalpha() or (parts[0].isdigit() and (day_first or "." in text)):
        day, month, year = parts
    else:
        month, day, year = parts
    century = 0 if len(year) > 2 else 2000 if int(year) < 70 else 1900
    return on(century + int(year), month_number(month), int(day))


def month_number(cell: str) -> int:
    return _MONTHS.index(cell[:3].casefold()) + 1 if cell[:3].casefold() in _MONTHS else whole(cell)


def whole(cell: str) -> int:
    digits = re.sub(r"[,.'’\s](?=\d{3}$)", "", cell)  # 1,000 is the thousandth hour
    if not re.fullmatch(r"\d{1,9}", plain_whole(digits)):
        raise ValueError(f"needs a whole number, not {cell!r}")
    return int(plain_whole(digits))


def on(year: int, month: int, day: int) -> int:
    try:
        return (date(year, month, day).toordinal() - _EPOCH) * DAY
    except ValueError:
        raise ValueError(f"there is no day {day} of month {month} in {year}") from None


def clocks_change(minutes: int, forward: bool) -> bool:
    """Whether daylight saving skips, or repeats, this hour in Europe, North America, Australia or New Zealand."""
    ordinal = minutes // DAY + _EPOCH
    if minutes % DAY >= 4 * 60 or ordinal % 7 or not 0 < ordinal <= date.max.toordinal():
        return False
    sunday = date.fromordinal(ordinal)
    weeks = ((3, 8), (3, 25), (4, 1), (9, 24), (10, 1)) if forward else ((10, 25), (11, 1), (4, 1))
    return any(sunday.month == month and first <= sunday.day < first + 7 for month, first in weeks)


def _plain(cell: str) -> str:
    return " ".join(cell.casefold().split())

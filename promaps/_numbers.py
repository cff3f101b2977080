"""The one number format: the digits that are known, in one style for a whole column.

An exact figure has four significant digits. A sampled one stops where its error begins. The ends of an interval are
rounded outwards, so what is printed holds it. What is negligible beside the largest figure of its column is shown as
"less than". Only a tiny probability has an exponent in a brief.

Jupyter's tables need all this, so it lies beneath `view/known_digits.py`.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Decimal

DIGITS = 4
END_DIGITS = 5  # at most, of an interval's ends
NEGLIGIBLE = 1e-12  # whatever else is in the column
LONGEST_UPTIME_YEARS = 1e4  # a longer one says only that the point hardly ever fails
_RELIABLE_DIGITS = 13  # of a float; the rest is noise, which must not be rounded outwards
_DECADES_SHOWN = 5  # below the largest figure of a column
_SMALLEST_PLAIN = 1e-4  # a column with nothing larger may have exponents
_WIDE = 0.5  # of a sampled figure: with a greater error, only the ends of its interval say anything
_CUT = 0.9  # of the longer side of an interval: with a shorter one, a "±" might pass what is possible
_AGREEING = 1e-6  # ends that differ by less than this share agree far beyond the digits shown
_FAR_APART = 10  # ends that differ by this factor each have digits of their own


@dataclass(frozen=True)
class ColumnStyle:
    least: float  # a smaller figure is negligible
    most: float  # a greater one is as good as infinite
    has_exponents: bool

    @classmethod
    def of(
        cls,
        figures: Iterable[float],
        least: float = 0.0,
        most: float = math.inf,
        may_have_exponents: bool = True,
    ) -> ColumnStyle:
        sizes = [abs(figure) for figure in figures if 0 < abs(figure) <= most and math.isfinite(figure)]
        largest = max(sizes, default=1.0)
        beside_largest = min(10.0 ** (_decade(largest) - _DECADES_SHOWN), 1.0)
        has_exponents = may_have_exponents and max(largest, least) < _SMALLEST_PLAIN
        return cls(max(beside_largest, NEGLIGIBLE, least), most, has_exponents)

    def figure(self, value: float, digits: int = DIGITS, rounding: str = ROUND_HALF_EVEN) -> str:
        if math.isnan(value):
            return "-"
        if value > self.most:
            return f"> {self._limit(self.most, ROUND_FLOOR)}"
        if math.isinf(value):
            return "no limit"
        if 0 < abs(value) < self.least:
            return f"< {self._least_text}" if value > 0 else f"> -{self._least_text}"
        rounded = _rounded(value, _place(value, digits), rounding)
        return self._text(rounded, _place(float(rounded), digits))  # 9.9996 has become 10.00

    def interval(self, value: float, low: float, high: float, is_sampled: bool) -> str:
        if math.isnan(low) or math.isnan(high) or low == high:
            return self.figure(value)
        if low > self.most:
            return self.figure(low)
        if max(abs(low), abs(high)) < self.least:
            return f"0 ± {self._least_text}" if low < 0 < high else self.figure(high if low >= 0 else low)
        is_open_above = high > self.most or math.isinf(high)
        if math.isinf(low):
            return "-" if is_open_above else f"{self._far_end(high, ROUND_CEILING)} or less"
        if is_open_above:
            return f"{self._far_end(low, ROUND_FLOOR)} or more"
        reach = max(high - value, value - low)
        is_cut = min(high - value, value - low) < _CUT * reach
        if is_sampled and reach < _WIDE * abs(value) and not is_cut:
            return self._plus_or_minus(value, low, high, reach)
        return self._range(low, high)

    def _plus_or_minus(self, value: float, low: float, high: float, reach: float) -> str:
        place = max(_place_of_error(reach), _place(value, END_DIGITS))
        middle = _rounded(value, place)
        from_middle = max(_decimal(high) - middle, middle - _decimal(low))
        error = _rounded(float(from_middle), place, ROUND_CEILING)
        return f"{self._text(middle, place)} ± {self._text(error, place)}"

    def _range(self, low: float, high: float) -> str:
        smaller, larger = sorted((abs(low), abs(high)))
        if high - low < _AGREEING * larger and self.figure(low) == self.figure(high):
            return self.figure(low)
        if smaller < larger / _FAR_APART:
            return f"{self._far_end(low, ROUND_FLOOR)} to {self._far_end(high, ROUND_CEILING)}"
        place = max(_place_of_error(high - low), _place(larger, END_DIGITS))
        if low > 0 or high < 0:  # so that the end nearer to 0 keeps a digit
            place = min(place, _decade(smaller))
        ends = _rounded(low, place, ROUND_FLOOR), _rounded(high, place, ROUND_CEILING)
        return " to ".join(self._text(end, place) for end in ends)

    def _far_end(self, end: float, rounding: str) -> str:
        """With two digits. A negligible end moves outwards, to 0 or to the least figure that is shown."""
        if abs(end) >= self.least:
            return self._text(_rounded(end, _place(end, 2), rounding), _place(end, 2))
        if rounding == ROUND_FLOOR:
            return "0" if end >= 0 else f"-{self._least_text}"
        return "0" if end <= 0 else self._least_text

    @property
    def _least_text(self) -> str:
        return self._limit(self.least, ROUND_CEILING)

    def _limit(self, value: float, rounding: str) -> str:
        """Without zeros after its last digit."""
        rounded = _rounded(value, _place(value, DIGITS), rounding).normalize()
        return self._text(rounded, int(rounded.as_tuple().exponent))

    def _text(self, rounded: Decimal, place: int) -> str:
        if not rounded:
            return "0"
        if self.has_exponents:
            return f"{float(rounded):.{max(rounded.adjusted() - place, 0)}e}"
        return f"{rounded:,.{max(-place, 0)}f}"


def number(value: float | None, rounding: str = ROUND_HALF_EVEN, digits: int = END_DIGITS) -> str:
    """One figure by itself, with as many digits as are asked for; a dash if it is undefined or infinite.

    >>> [number(x) for x in (0.0086222838, 1.3003e-6, 128785.4, 0, None)]
    ['0.0086223', '0.0000013003', '128,790', '0', '-']
    """
    if value is None or not math.isfinite(value):
        return "-"
    return ColumnStyle(0.0, math.inf, has_exponents=False).figure(value, digits, rounding)


def written_out(value: float, digits: int = 6) -> str:
    """With at most so many significant digits, no zeros after the last of them, and never an exponent.

    >>> [written_out(x) for x in (2.5e6, 0.25, 3e-5, 0)], written_out(857.3, digits=2)
    (['2,500,000', '0.25', '0.00003', '0'], '860')
    """
    if not math.isfinite(value):
        return str(value)
    return f"{Decimal(f'{value:z.{digits}g}'):,f}"


def interval_text(low: float, high: float, digits: int = END_DIGITS) -> str:
    """Rounded outwards. It is empty unless both ends are finite.

    >>> interval_text(1.239, 1.241, digits=3), interval_text(1, math.inf)
    ('1.23 to 1.25', '')
    """
    if not (math.isfinite(low) and math.isfinite(high)):
        return ""
    return f"{number(low, ROUND_FLOOR, digits)} to {number(high, ROUND_CEILING, digits)}"


def _decimal(value: float) -> Decimal:
    return Decimal(f"{value:.{_RELIABLE_DIGITS}g}")


def _rounded(value: float, place: int, rounding: str = ROUND_HALF_EVEN) -> Decimal:
    """To a multiple of 10 to the power `place`."""
    return _decimal(value).scaleb(-place).to_integral_value(rounding).scaleb(place)


def _decade(value: float) -> int:
    return _decimal(value).adjusted()


def _place(value: float, digits: int) -> int:
    """The power of ten of the last of so many significant digits."""
    return _decade(value) - digits + 1


def _place_of_error(error: float) -> int:
    """An error has one digit, or two if it begins with a 1 or a 2."""
    return _place(error, 2 if error < 3 * 10.0 ** _decade(error) else 1)

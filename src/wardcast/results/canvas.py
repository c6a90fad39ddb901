"""Axes of time, or of a count, and of amount as SVG, on which bands and lines are drawn."""

from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from itertools import pairwise
from math import ceil, floor, log10

from babel.dates import format_datetime
from markupsafe import Markup

from wardcast.messages import Language, Text, render
from wardcast.messages.formatting import LocalFormatter
from wardcast.results.charts import INK

_TOP, _BOTTOM, _MARGIN = 22, 172, 10
#: The mean width of a letter, by which labels are given room.
_LETTER = 5.9
Values = Sequence[float | None]
Times = Sequence[date | int]


class Canvas:
    def __init__(
        self, times: Times, heights: Values, title: Text, lang: Language, *, narrow: bool
    ) -> None:
        self._lang, self._width = lang, 440 if narrow else 780
        self._first, self._last = min(map(_position, times)), max(map(_position, times))
        self._levels = _round_levels([height for height in heights if height is not None])
        labels = [LocalFormatter(lang).format_field(level, "") for level in self._levels]
        self._left = 10 + 6.5 * max(map(len, labels))
        self._parts = [_text(0, 11, render(title, lang))]
        self._key_x, self._key_y = 0.0, _BOTTOM + 36
        for level, label in zip(self._levels, labels, strict=True):
            y = self._y(level)
            self._path(f"M{self._left},{y}H{self._width - _MARGIN}", 'stroke="#e0e5ea"')
            self._parts.append(_text(self._left - 5, y + 4, label, "end"))
        for tick, label in _ticks(times, lang, 5 if narrow else 8):
            x = self._x(tick)
            self._path(f"M{x},{_TOP}V{_BOTTOM + 4}", 'stroke="#e0e5ea"')
            x = min(x, self._width - _LETTER * len(label) / 2)
            self._parts.append(_text(x, _BOTTOM + 16, label, "middle"))

    def band(
        self, times: Sequence[date], low: Values, high: Values, colour: str, name: Text
    ) -> None:
        outline = self._points(times, high) + self._points(times, low)[::-1]
        self._path("M" + " ".join(f"{x},{y}" for x, y in outline), f'fill="{colour}"')
        self._key(name, f'stroke="{colour}" stroke-width="10"')

    def line(
        self,
        times: Times,
        values: Values,
        colour: str,
        name: Text,
        *,
        width: float = 2,
        dash: Sequence[int] = (1, 0),
        steps: bool = False,
    ) -> None:
        if not (points := self._points(times, values)):
            return
        style = f'stroke="{colour}" stroke-width="{width}"'
        style += f' stroke-dasharray="{" ".join(map(str, dash))}"' if dash[1] else ""
        moves = (
            f"H{(x + before[0]) / 2:.1f}V{y}H{x}" if steps else f"L{x},{y}"
            for before, (x, y) in pairwise(points)
        )
        self._path(f"M{points[0][0]},{points[0][1]}{''.join(moves) or 'h2'}", style)
        self._key(name, style)

    def svg(self) -> Markup:
        return Markup(
            '<svg width="{0}" height="{1}" viewBox="0 0 {0} {1}" font-size="11" fill="none" '
            'stroke-linejoin="round">{2}</svg>'
        ).format(self._width, self._key_y + 6, Markup("").join(self._parts))

    def _points(self, times: Times, values: Values) -> list[tuple[float, float]]:
        pairs = zip(times, values, strict=False)
        return [(self._x(when), self._y(value)) for when, value in pairs if value is not None]

    def _x(self, when: date | int) -> float:
        share = (_position(when) - self._first) / (self._last - self._first or 1)
        return round(self._left + share * (self._width - _MARGIN - self._left), 1)

    def _y(self, value: float) -> float:
        share = (value - self._levels[0]) / (self._levels[-1] - self._levels[0])
        return round(_BOTTOM - share * (_BOTTOM - _TOP), 1)

    def _path(self, moves: str, style: str) -> None:
        self._parts.append(Markup(f'<path d="{moves}" {style}/>'))

    def _key(self, name: Text, style: str) -> None:
        words = render(name, self._lang)
        room = 30 + _LETTER * len(words)
        if self._key_x and self._key_x + room > self._width:
            self._key_x, self._key_y = 0, self._key_y + 15
        self._path(f"M{self._key_x:.0f},{self._key_y - 4}h16", style)
        self._parts.append(_text(self._key_x + 20, self._key_y, words))
        self._key_x += room


def _text(x: float, y: float, words: str, anchor: str = "start") -> Markup:
    return Markup('<text x="{:.0f}" y="{:.0f}" fill="{}" text-anchor="{}">{}</text>').format(
        x, y, INK, anchor, words
    )


def _moment(when: date) -> datetime:
    return when if isinstance(when, datetime) else datetime.combine(when, time())


def _position(when: date | int) -> float:
    return (_moment(when) - datetime.min) / timedelta(1) if isinstance(when, date) else when


def _ticks(times: Times, lang: Language, most: int) -> Sequence[tuple[date | int, str]]:
    if moments := [_moment(when) for when in times if isinstance(when, date)]:
        return _time_ticks(min(moments), max(moments), lang, most)
    counts = [_position(count) for count in times]
    step = int(max(_round_step((max(counts) - min(counts)) / (2 * most)), 1))
    marks = range(ceil(min(counts) / step) * step, int(max(counts)) + 1, step)
    return [(mark, str(mark)) for mark in marks]


def _round_step(least: float) -> float:
    power = 10.0 ** floor(log10(least or 1))
    return next(k * power for k in (1, 2, 5, 10) if k * power >= least)


def _round_levels(heights: Sequence[float]) -> list[float]:
    """From three to seven round numbers that span the heights."""
    low, high = min(heights, default=0), max(heights, default=1)
    high = max(high, low + 2)
    power = 10.0 ** floor(log10((high - low) / 2))
    step = next(k * power for k in (1, 2, 5, 10) if (high - low) / (k * power) <= 5)
    return [step * index for index in range(floor(low / step), ceil(high / step) + 1)]


def _time_ticks(
    first: datetime, last: datetime, lang: Language, most: int
) -> list[tuple[datetime, str]]:
    days, midnight = (last - first) / timedelta(1), _moment(first.date())
    if days <= 3 and (first.time() != time() or last.time() != time()):
        ticks, pattern = [midnight + timedelta(hours=12 * n) for n in range(9)], "EEE HH:mm"
    elif days <= 300:
        step = max(ceil(days / most), 1) if days <= 2 * most else 7 * ceil(days / most / 7)
        start = midnight + timedelta(-midnight.weekday() % 7 if step >= 7 else 0)
        ticks, pattern = [start + timedelta(step * n) for n in range(most + 1)], "d MMM"
    else:
        years = ceil(days / 365 / most)
        months = 12 * years if days > 1100 else 3 * ceil(days / 91 / most)
        marks = (divmod(12 * first.year + months * n, 12) for n in range(most + 6))
        ticks = [datetime(year, month + 1, 1) for year, month in marks if year <= last.year]
        pattern = "y" if days > 1100 else "MMM y"
    shown = [tick for tick in ticks if first <= tick <= last]
    return [(tick, format_datetime(tick, pattern, locale=lang)) for tick in shown]

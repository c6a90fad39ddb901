"""One ward's curve, and the beds that hold a risk."""

from dataclasses import dataclass
from functools import cached_property
from math import ceil, exp, floor, log

from wardcast.arrays import Floats
from wardcast.planning.sizing import erlang
from wardcast.planning.sizing.curves import Curve, Row
from wardcast.planning.sizing.erlang import Rule

#: A curve runs from this share of the load until the risk is under the next.
FROM_LOAD, UNTIL_RISK = 0.6, 0.001
#: The range for the beds holds nine times in ten.
_RANGE = 1.645


@dataclass(frozen=True)
class Need:
    rule: Rule
    risk: float
    #: The beds in use if nobody were turned away.
    load: float
    #: ``nights[n]``: the share of periods that would then end with n patients.
    nights: Floats
    #: With today's beds in the other wards.
    curve: Curve
    #: Where wards are tied: with the beds that the others need, and its own part of that set.
    together: tuple[Curve, int] | None = None
    #: Whether `curve` is Erlang's; and whether it was played apart from the wards tied to it.
    exact: bool = False
    apart: bool = False
    #: Whether patients wait for it in other wards' beds.
    blocks: bool = False

    @property
    def settled(self) -> Curve:
        return self.together[0] if self.together else self.curve

    @cached_property
    def beds(self) -> int:
        return self.together[1] if self.together else self.fewest(self.curve)

    def fewest(self, curve: Curve, column: str = "risk") -> int:
        """The fewest beds at which that risk holds."""
        beds = max(ceil(erlang.beds_for(self.load, self.risk, self.rule)), 1)
        while not getattr(curve(beds), column) <= self.risk and beds < self._most:
            beds += 1
        while beds > 1 and getattr(curve(beds - 1), column) <= self.risk:
            beds -= 1
        return beds

    @property
    def _most(self) -> int:
        """Blocked patients may keep a ward full, however many beds it has."""
        return 2 * len(self.nights) + 10

    @cached_property
    def rows(self) -> dict[int, Row]:
        rows, first = {}, max(floor(min(FROM_LOAD, 1 - self.risk) * self.load + 1e-6), 1)
        for beds in range(first, self._most):
            rows[beds] = self.curve(beds)
            if rows[beds].risk < UNTIL_RISK:
                break
        return rows

    def p_over(self, beds: int) -> float:
        return float(self.nights[beds + 1 :].sum())

    @property
    def beds_for_nights(self) -> int:
        """Those passed on at most that share of nights, if everyone were taken in."""
        return max(int((1 - self.nights.cumsum() > self.risk).sum()), 1)

    @cached_property
    def _steady_load(self) -> float:
        """That of a steady Poisson ward that needs as many beds, to a fraction."""
        if self.exact and not self.together:
            return self.load
        held = self.settled(self.beds).risk + 1e-12
        before = self.settled(self.beds - 1) if self.beds > 1 else Row()
        above = 1.0 if before.unstable else before.risk
        spare = log(self.risk / held) / log(above / held) if held < above else 0
        return erlang.load_for(self.beds - min(max(spare, 0), 0.999), self.risk, self.rule)

    def at(self, factor: float) -> int:
        """The beds needed if the load were multiplied."""
        if factor == 1:
            return self.beds
        return ceil(erlang.beds_for(self._steady_load * factor, self.risk, self.rule) - 1e-6)

    def between(self, factor: float, doubt: float) -> tuple[int, int]:
        """`doubt` is the sd of the logarithm of the load."""
        return self.at(factor * exp(-_RANGE * doubt)), self.at(factor * exp(_RANGE * doubt))

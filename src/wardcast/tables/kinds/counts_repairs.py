"""What would make the last total of daily counts wrong. Arrays are ``[amount, unit, day]``."""

import numpy as np

from wardcast.arrays import Floats
from wardcast.messages import Message
from wardcast.periods import day_date
from wardcast.tables.table import Reading

#: Fewer patients than this may all leave at once, and say little of which unit holds them.
_FEWEST = 5
_WEEK, _RECENT = 7, 56


def without_days_to_come(arrays: Floats, first: int, reading: Reading) -> Floats:
    """A sheet made ready for the whole year shows zeros on the days to come."""
    total = np.nansum(arrays[0], axis=0)
    busy = np.flatnonzero(total)
    if len(busy) < 2:
        return arrays
    days = len(total) - 1 - busy[-1]
    # A ward that closes at weekends has been empty before.
    if days <= np.diff(busy).max() or total[busy[-1]] < _FEWEST:
        return arrays
    found = Message("counts.zeros", days=days, last=day_date(first + busy[-1]))
    effect = Message("counts.present", written=0, repaired=total[busy[-1]])
    return arrays[:, :, :-days] if _repairs("future", found, effect, reading) else arrays


def under_new_names(
    units: list[str], arrays: Floats, first: int, reading: Reading
) -> tuple[list[str], Floats]:
    """One unit's counts stop as another's begin at the same level, and no other pair fits."""
    census, days = np.nan_to_num(arrays[0]), arrays.shape[2]
    begins, ends = (census > 0).argmax(axis=1), days - (census[:, ::-1] > 0).argmax(axis=1)
    pairs = [
        (old, new)
        for new in np.flatnonzero(begins >= max(_WEEK, days - _RECENT)).tolist()
        for old in np.flatnonzero((ends <= begins[new]) & (ends > begins[new] - _WEEK)).tolist()
        if _are_alike(census[old, : ends[old]][-_WEEK:], census[new, begins[new] :][:_WEEK])
    ]
    paired = [unit for pair in pairs for unit in pair]
    pairs = [pair for pair in pairs if all(paired.count(unit) == 1 for unit in pair)]
    if not pairs:
        return units, arrays
    changes = [
        Message(
            "checks.new_name", old=units[old], new=units[new], date=day_date(first + begins[new])
        )
        for old, new in pairs
    ]
    twice = sum(census[old, ends[old] - 1] for old, _ in pairs)
    found, effect = Message("checks.renamed", changes=changes), Message("counts.twice", count=twice)
    if not _repairs("renamed", found, effect, reading):
        return units, arrays
    arrays = arrays.copy()
    for old, new in pairs:
        arrays[:, new, : begins[new]] = arrays[:, old, : begins[new]]
        reading.renamed[units[old]] = units[new]
    kept = sorted(set(range(len(units))) - {old for old, _ in pairs})
    return [units[index] for index in kept], arrays[:, kept]


def _are_alike(before: Floats, after: Floats) -> bool:
    one, other = before[before > 0].mean(), after[after > 0].mean()
    return bool(one >= _FEWEST and abs(one - other) < max(0.25 * one, np.sqrt(one)))


def _repairs(check: str, found: Message, effect: Message, reading: Reading) -> bool:
    """Unless the user declines. It is a warning until they have said."""
    repairs = reading.repairs.get(check, True)
    say = reading.notices.note if check in reading.repairs else reading.notices.warn
    words = {"found": found, "effect": effect, "repair": Message(f"{found.key}_repair")}
    say("checks.repaired" if repairs else "checks.declined", check=check, **words)
    return repairs

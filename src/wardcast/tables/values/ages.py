"""Ages and bands of age, as statistical offices write them."""

import re
from typing import NamedTuple

#: Where a band with no upper end is taken to stop.
OLDEST = 130

_ONWARD = re.compile(r"\+|≥|>=|_ge|\b(over|older|above|more|plus|up)\b", re.IGNORECASE)
_BEYOND = re.compile(r"^\W*(over|more than|older than|above|plus de)\b|>(?!=)|_gt", re.IGNORECASE)
_UNDER = re.compile(r"<(?!=)|_lt|\b(under|less than|below|moins d)", re.IGNORECASE)
_UP_TO = re.compile(r"≤|<=|_le|\b((and|or) (under|younger|less)|(et|ou) moins)\b", re.IGNORECASE)


class Ages(NamedTuple):
    """In completed years, both ends included."""

    youngest: int
    oldest: int

    def __str__(self) -> str:
        if self.oldest == OLDEST:
            return f"{self.youngest}+"
        return str(self.oldest) if self.youngest == self.oldest else "{}-{}".format(*self)


def read_ages(text: str) -> Ages | None:
    """From "75", "75-79", "de 75 à 79 ans", "85+", "85 ans et plus", "under 1" or "Y_GE85"."""
    numbers = [int(number) for number in re.findall(r"\d+", re.sub(r"\.0+\b", "", text))]
    if not 1 <= len(numbers) <= 2 or max(numbers) > OLDEST or re.search(r"\d[.,]\d*[1-9]", text):
        return None
    first, last = numbers[0], numbers[-1]
    if _UP_TO.search(text):
        ages = Ages(0, last)
    elif _UNDER.search(text):
        ages = Ages(first if len(numbers) == 2 else 0, last - 1)
    elif _BEYOND.search(text):
        # "Over 75" stands for 75 and over in nearly every table, after a band that ends at 74.
        ages = Ages(first, OLDEST)
    else:
        ages = Ages(first, OLDEST if _ONWARD.search(text) else last)
    return ages if ages.youngest <= ages.oldest else None

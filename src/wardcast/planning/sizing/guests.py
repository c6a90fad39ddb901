"""Patients whom a full ward sent to another, and who are in the stays under that one's name.

Once they are put back into their own ward's demand, they must leave their host's.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from wardcast.arrays import Floats, Ints
from wardcast.planning.sizing.visits import Visits, present

_PROBES_A_DAY = 24


def find_guests(
    visits: Visits,
    beds: Floats,
    refused: Mapping[int, Ints],
    takers: Sequence[Sequence[int]],
    random: np.random.Generator,
) -> tuple[Ints, Floats]:
    """The visits taken for guests; and for each ward, the share of its entries that are its own.

    Times run from the first day of ``beds[day, ward]``. `refused` counts, by day and part of it,
    whom each ward would have turned away if all who came to it were its own.
    """
    days, wards = beds.shape
    moments = (np.arange(days * _PROBES_A_DAY) + 0.5) / _PROBES_A_DAY
    limit = np.repeat(beds, _PROBES_A_DAY, axis=0)
    own = [np.flatnonzero(visits.unit == ward) for ward in range(wards)]
    full = np.column_stack([present(visits.start[r], visits.end[r], moments) for r in own]) >= limit
    own = [rows[visits.start[rows] >= 0] for rows in own]
    sent, overflowing = np.zeros((wards, wards)), np.zeros_like(full)
    for ward, counts in refused.items():
        homeless = full[:, ward].copy()
        for host in takers[ward]:
            overflowing[:, host] |= (hosted := homeless & ~full[:, host])
            sent[ward, host] = counts.sum() * hosted.sum() / max(full[:, ward].sum(), 1)
            homeless &= full[:, host]
    entries, share = np.array([max(len(rows), 1) for rows in own]), np.ones(wards)
    for _ in range(20):
        share = (share + (1 - share @ sent / entries).clip(0.1)) / 2
    guests = [np.zeros(0, np.int64)]
    for host in np.flatnonzero(share < 1).tolist():
        # Just before its entry, which may itself fill the ward.
        probe = (visits.start[own[host]] * _PROBES_A_DAY - 1).astype(int).clip(0, len(moments) - 1)
        likely = overflowing[probe, host] + 0.05
        count = round((1 - share[host]) * entries[host])
        guests.append(random.choice(own[host], count, replace=False, p=likely / likely.sum()))
    return np.concatenate(guests), share

"""A log of admissions, transfers and discharges, as passages: each event runs until the next.

The codes are the trigger events of HL7 version 2, chapter 3.
"""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from wardcast.tables.kinds.stays.choosing.evidence import Evidence, Headers, changes, joined
from wardcast.tables.sources.raw import RawTable
from wardcast.tables.values.cells import as_codes, as_text, on_distinct, plain_name

#: In the order in which they come when they share a moment. Each cancellation is its event + 3.
_ADMIT, _MOVE, _LEAVE, _UNADMIT, _UNMOVE, _UNLEAVE, _OTHER = range(7)
_CODES = {"01": _ADMIT, "06": _ADMIT, "02": _MOVE, "17": _MOVE, "03": _LEAVE, "07": _LEAVE,
          "11": _UNADMIT, "12": _UNMOVE, "13": _UNLEAVE}  # fmt: skip
_WORDS = (
    # Some systems write each transfer twice, out of one unit and into the next.
    (_OTHER, r"^pre|pend|plan|prevu|expect|update|census|regist|absence|permission|transfer\w*out"),
    (_MOVE, r"transfer|xfer|move|mutation|mouvement|^t$|^trf$"),
    (_LEAVE, r"disch|sortie|conge|depart|exit|death|died|deces|^d$|^dis$|^dc$|^out$"),
    (_ADMIT, r"admi|entree|entry|arriv|^a$|^adm$|^in$"),
)
_EVENT = pl.col("event")


def event_named(cell: str) -> int | None:
    name = plain_name(cell)
    if code := re.match(r"(?:adt)?a(\d\d)(?!\d)", name):
        return _CODES.get(code[1], _OTHER)
    event = next((event for event, words in _WORDS if re.search(words, name)), None)
    if re.search("cancel|annul", name):
        return _OTHER if event in (None, _OTHER) else event + _UNADMIT
    return event


def holds_events(text: pl.Series) -> bool:
    if text.n_unique() > 60:
        return False
    events = _events(text)
    return _ADMIT in events and _LEAVE in events and events.count() >= 0.6 * len(text)


def as_passages(evidence: Evidence) -> RawTable | None:
    """None unless the table is a log, and its stay numbers and times can be told."""
    column = next(
        (h for h in evidence.unused("names", "key") if holds_events(evidence.glance[h])), None
    )
    if column is None:
        return None
    if not (chosen := _key_and_time(evidence, column)):
        evidence.say("log_unread", warning=True, header=column)
        return None
    (key, time), raw = chosen, evidence.raw
    cells = joined(raw.cells, time)
    log = _log(raw.cells, column, key, evidence.read(cells))
    rows, counts = _passages(log)
    start = ",".join(time)
    end = f"{start} (next)"
    passages = raw.take(rows["row"]).with_columns(
        **{start: cells.gather(rows["row"]), end: cells.gather(rows["next"])}
    )
    roles = {"start": start, "end": end, "stay": ",".join(key)}
    evidence.raw = replace(passages, roles=roles)
    evidence.say("log", header=column, time=start, stay=roles["stay"], count=len(log), **counts)
    if unknown := log["event"].null_count():
        evidence.say("log_unknown", warning=unknown > 0.02 * len(log), header=column, count=unknown)
    return evidence.raw


def _events(cells: pl.Series) -> pl.Series:
    def named(distinct: pl.Series) -> pl.Series:
        return pl.Series([cell and event_named(cell) for cell in as_text(distinct)], dtype=pl.Int8)

    return on_distinct(cells.cast(pl.String), named)


def _log(cells: pl.DataFrame, column: str, key: Headers, seconds: pl.Series) -> pl.DataFrame:
    """In order. Events that share a moment keep the file's order if that makes better sense."""
    keys = as_codes(joined(cells, key))
    log = pl.DataFrame({"key": keys, "at": seconds, "event": _events(cells[column])})
    log = log.with_row_index("row").with_columns(
        pl.col("key").hash(seed=0), keyed=keys.is_not_null()
    )
    orders = (("key", "at", "event", "row"), ("key", "at", "row"))
    return max((log.sort(order, nulls_last=True) for order in orders), key=_sense)


def _sense(log: pl.DataFrame) -> int:
    """Discharges that follow their stay's entry, less the admissions that do."""
    moves = log.filter(_EVENT <= _LEAVE)
    in_bed = (~changes("key") & (_EVENT < _LEAVE)).shift(1, fill_value=False)
    worth = (_EVENT == _LEAVE).cast(pl.Int64) - (_EVENT == _ADMIT).cast(pl.Int64)
    return int(moves.select(worth.filter(in_bed).sum()).item())


def _key_and_time(evidence: Evidence, column: str) -> tuple[Headers, Headers] | None:
    found = evidence.found
    keys = [found["stay"]] if "stay" in found else [*evidence.keys(), found.get("patient", ())]
    times = [found["start"]] if "start" in found else []
    times += evidence.dates() if evidence.is_free("start") else []
    merits = {}
    for key in filter(None, keys):
        for time in (time for time in times if time != key):
            seconds = evidence.seconds(time, key)
            log = _log(evidence.sample(key), column, key, seconds)
            moving = log.select((~changes("key") & changes("at")).sum()).item()
            share = _sense(log) / max(int((log["event"] == _LEAVE).sum()), 1)
            if share > 0.3 and moving > 0.1 * _sense(log) and seconds.count() > 0.9 * len(log):
                # A stay's number rather than a patient's; when it happened, not when it was typed.
                merits[key, time] = (
                    round(share, 1),
                    log["key"].n_unique(),
                    -seconds.cast(pl.Float64).sum() / seconds.count(),
                )
    return max(merits, key=lambda choice: merits[choice], default=None)


def _passages(log: pl.DataFrame) -> tuple[pl.DataFrame, dict[str, Any]]:
    """The `row` that begins each passage and the `next` that ends it, in the file's order."""
    usable = log.filter(_EVENT < _OTHER, "keyed")
    again = ~(changes("key") | changes("at") | changes("event")).shift(1, fill_value=True)
    # A message that was sent twice. Two transfers on one date may well be two.
    usable = usable.filter(~again | (_EVENT == _MOVE))
    moves = _without_cancelled(usable)
    opens = changes("key").shift(1, fill_value=True)
    # A transfer that is timed after its discharge must not fill the bed again.
    bound = pl.when(opens | (_EVENT != _MOVE)).then(_EVENT).forward_fill()
    moves = moves.filter((_EVENT != _MOVE) | (bound != _LEAVE))
    rows = moves.with_columns(next=pl.when(~changes("key")).then(pl.col("row").shift(-1)))
    counts = {
        "skipped": len(log) - len(moves),
        "earlier": moves.select((opens & (_EVENT != _ADMIT)).sum()).item(),
    }
    return rows.filter(_EVENT != _LEAVE).sort("row"), counts


def _without_cancelled(log: pl.DataFrame) -> pl.DataFrame:
    """Each cancellation undoes its stay's latest event of that kind; of an admission, all since."""
    key, event = log["key"].to_numpy(), log["event"].to_numpy()
    kept = event <= _LEAVE
    for cancel in np.flatnonzero(~kept).tolist():
        row = cancel - 1
        while row >= 0 and key[row] == key[cancel]:
            if kept[row] and event[row] == event[cancel] - _UNADMIT:
                kept[row : cancel if event[row] == _ADMIT else row + 1] = False
                break
            row -= 1
    return log.filter(kept)

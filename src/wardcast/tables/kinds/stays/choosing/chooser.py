"""The order of the choices, and those of the stay number, the unit and the electives."""

import re
from collections.abc import Collection, Iterable

import polars as pl

from wardcast.tables.kinds.stays.choosing import dates, events
from wardcast.tables.kinds.stays.choosing.evidence import (
    DAY,
    Evidence,
    Headers,
    Links,
    changes,
    is_timed,
    joined,
    kind_of,
)
from wardcast.tables.kinds.stays.electives import holds_electives
from wardcast.tables.kinds.stays.lengths import is_length
from wardcast.tables.repairs import asked_repairs
from wardcast.tables.roles import Chooser, Wanted, header_key
from wardcast.tables.site.current import current_site
from wardcast.tables.sources.raw import RawTable
from wardcast.tables.values.cells import as_flags, as_text

_CANCELLED = r"(?i)^(cancel+ed|annul[ée]e?|no.?show|entered.in.error|pr[eé].?admi\w*|void|deleted)$"
_STAY = "(is|stay|admission|encounter|visit)?"
_OF_THE_STAY = f"{_STAY}(cancel+ed(on|at)?|annulee?|status|statut)"
_WARDS = (
    r"(?i)\b(icu|itu|hdu|usi|ward|unit[eé]?|r[eé]a(nimation)?|m[eé]d[ie]cine|surgery|chirurgie)\b"
)
_SITES = ("hospital", "hopital", "site", "facility", "etablissement")
_HEADCOUNTS = ("count", "patients", "people", "n", "nombre", "effectif", "nbpatients", "npatients")


def _settle(raw: RawTable, wanted: Wanted) -> RawTable:
    if raw.roles or not len(raw):
        return raw  # A known format.
    evidence = Evidence(raw, wanted)
    if not evidence.found.keys() >= {"start", "end"}:
        if passages := events.as_passages(evidence):
            evidence = Evidence(passages, wanted)
        elif not (_choose_dates(evidence) or _choose_length(evidence)):
            return evidence.raw
    named = evidence.raw.roles.get("stay")
    _choose_stay(evidence)
    dates.choose_own_dates(evidence)
    if evidence.raw.roles.get("stay") not in (named, ""):
        _announce_stay(evidence)
    dates.add_times(evidence)
    _choose_unit(evidence)
    _choose_electives(evidence)
    _name_unused(evidence)
    _leave_out_cancelled(evidence)
    return evidence.raw


def _may_need(cells: pl.Series, found: Collection[str]) -> bool:
    if "end" not in found and is_length(cells.name):
        return True
    text = as_text(cells)
    if (kind := kind_of(text)) == "key":
        # People's names are left unread.
        return bool(2 * text.str.contains(r"\d").sum() > text.count())
    if kind == "names" and text.n_unique() > 1:
        tells = holds_electives(text) or text.str.contains(_CANCELLED).any()
        return bool(tells) or not {"unit", "start", "end"} <= set(found)
    return kind not in ("names", "other")


CHOOSER = Chooser(_settle, _may_need)


def _choose_dates(evidence: Evidence) -> bool:
    """Whether a start and an end can be told without their headers."""
    missing = [role for role in ("start", "end") if role not in evidence.found]
    if not all(map(evidence.is_free, missing)):
        return False
    pairs = dates.possible_pairs(evidence)
    keys = [evidence.found["stay"]] if "stay" in evidence.found else evidence.keys()
    moves = {
        pair: max(
            (each.moves for k in keys if _is_key(each := evidence.links(k, *pair))), default=0
        )
        for pair in pairs
    }
    tiling = [pair for pair in pairs if moves[pair] >= max(3, *moves.values())]
    named = {evidence.found[role] for role in ("start", "end") if role not in missing}
    likely = tiling[:1] or [
        pair
        for pair in pairs
        if named <= {*pair} and ("end" not in missing or dates.is_open_ended(evidence, pair))
    ]
    if not likely and not named and len(evidence.dates()) == 2:
        likely = [pair for pair in pairs if dates.are_short_and_ended(evidence, pair)]
    if len(likely) != 1:
        return False
    for role, headers in zip(("start", "end"), likely[0], strict=True):
        if headers != evidence.found.get(role):
            evidence.choose(role, headers)
            key = "tiling_date" if tiling else "only_date"
            evidence.say(key, warning=not tiling, role=role, header=",".join(headers))
    return True


def _choose_length(evidence: Evidence) -> bool:
    lengths = [header for header in evidence.raw.cells.columns if is_length(header)]
    if len(lengths) != 1 or "start" not in evidence.found or not evidence.is_free("end"):
        return False
    evidence.choose("end", (lengths[0],))
    return True


def _is_key(links: Links) -> bool:
    """Its rows repeat or follow one another. A patient's number has returns too, and will do."""
    joins = links.same + links.moves
    return joins >= max(3, 0.3 * links.pairs) and links.overlaps <= 0.1 * links.pairs


def _choose_stay(evidence: Evidence) -> None:
    for role in ("stay", "patient"):
        _doubt_identifier(evidence, role)
    own, pair = evidence.found.get("stay"), (evidence.found["start"], evidence.found["end"])
    others = evidence.keys() + [evidence.found.get("patient", ())] * (own is None)
    if not evidence.is_free("stay") or not any(others):
        return
    links = {key: evidence.links(key, *pair) for key in filter(None, [own, *others])}
    joins = {key: each.same + each.moves - each.overlaps for key, each in links.items()}
    least = max(len(evidence.sample(())) / 200, 2 * joins[own] + 2 if own else 0)
    fit = [
        key
        for key, each in links.items()
        if _is_key(each) and joins[key] > least and (each.moves >= 3 or _tells_apart(evidence, key))
    ]
    if not fit:
        return
    best = max(fit, key=lambda key: joins[key] - 0.5 * links[key].pairs)
    evidence.choose("stay", best)


def _announce_stay(evidence: Evidence) -> None:
    best, *pair = (evidence.found[role] for role in ("stay", "start", "end"))
    rows = evidence.rows(best, *pair).filter(pl.col("end") // DAY != pl.col("start") // DAY)
    once = rows.drop("row").n_unique() if len(rows) else 0
    if once < 0.95 * len(rows):
        evidence.say("repeating_stay", warning=True, header=best[0], ratio=len(rows) / once)
    else:
        evidence.say("stay", header=best[0])


def _doubt_identifier(evidence: Evidence, role: str) -> None:
    """A header such as "Stay" or "Hospital no" may be that of a length of stay, or of a site."""
    own = evidence.found.get(role)
    if not own or not evidence.is_free(role) or len(evidence.raw) < 100:
        return
    some = as_text(evidence.raw.cells[own[0]].gather_every(1 + len(evidence.raw) // 3000))
    if 10 * some.n_unique() > some.count():
        return
    links = evidence.links(own, evidence.found["start"], evidence.found["end"])
    if links.overlaps > 0.3 * (links.pairs - links.same):
        evidence.choose(role, ())
        evidence.say("no_identifier", role=role, header=own[0])


def _tells_apart(evidence: Evidence, key: Headers) -> bool:
    """Whether it is more than a function of the dates, which different people would share."""
    rows = evidence.rows(key, evidence.found["start"], evidence.found["end"])
    alike = rows.select("start", "end", "unit").n_unique()
    return is_timed(rows["start"]) or rows.drop("row").n_unique() > alike


def _choose_unit(evidence: Evidence) -> None:
    """The names that change when a stay moves, and that a stay may also end with."""
    key = evidence.found.get("stay")
    if "unit" in evidence.found or not evidence.is_free("unit") or not key:
        return
    rows = evidence.rows(key, evidence.found["start"], evidence.found["end"])
    moves, merits = ~changes("key") & changes("start"), {}
    for header in evidence.unused("names"):
        named = rows.with_columns(unit=as_text(evidence.sample(key)[header]).gather(rows["row"]))
        left, last = named.filter(moves), named.filter(changes("key"))["unit"]
        changing = named.select((moves & changes("unit")).sum()).item()
        if changing < max(5, 0.6 * len(left)) or named["unit"].null_count() > 0.05 * len(rows):
            continue
        alone = named.filter(pl.len().over("key") == 1)["unit"]
        if 2 * int(left["unit"].is_in(last.implode()).sum()) > len(left) and alone.n_unique() > 1:
            merits[header] = round(changing / len(left) / 0.3), -named["unit"].n_unique()
    # The unit that a patient came from changes too, one move late.
    for header in [header for header in merits if _is_behind(evidence, header, merits, rows)]:
        del merits[header]
    if merits:
        evidence.choose("unit", (best := max(merits, key=lambda header: merits[header]),))
        evidence.say("unit", header=best)


def _is_behind(evidence: Evidence, header: str, others: Iterable[str], rows: pl.DataFrame) -> bool:
    cells, moves = evidence.sample(evidence.found["stay"]), rows.select(~changes("key")).to_series()
    named = {name: as_text(cells[name]).gather(rows["row"]) for name in others}
    later = named.pop(header).shift(-1)
    return any(((later == now) & moves).sum() > 0.8 * int(moves.sum()) for now in named.values())


def _choose_electives(evidence: Evidence) -> None:
    if "elective" in evidence.found or not evidence.is_free("elective"):
        return
    group = evidence.found.get("group", ())
    candidates = [*evidence.unused("names", "key"), *group[:1]]
    shares = {header: holds_electives(evidence.glance[header]) for header in candidates}
    if any(shares.values()):
        best = max(shares, key=lambda header: shares[header])
        if group == (best,):
            evidence.choose("group", group)  # It may be both.
        evidence.choose("elective", (best,))
        evidence.say("elective", header=best)


def _name_unused(evidence: Evidence) -> None:
    """Columns that have no role, and look as if they would change the census."""
    for header in evidence.unused("names", "date", "key"):
        text = evidence.glance[header]
        people = text.cast(pl.UInt16, strict=False)
        if header_key(header) in _HEADCOUNTS and people.count() == len(text) > (people == 1).sum():
            evidence.say("headcount", warning=evidence.kinds[header] == "names", header=header)
        wards = 2 * text.str.contains(_WARDS).sum() > len(text) and text.n_unique() > 1
        wards |= header_key(header) in _SITES and text.n_unique() > 1
        if wards and "unit" not in evidence.found and evidence.is_free("unit"):
            evidence.say("perhaps_unit", header=header)


def _leave_out_cancelled(evidence: Evidence) -> None:
    """Unasked only where it is plainly the stay that was cancelled, and not, say, an operation."""
    answer = asked_repairs().get("cancelled", current_site().export.repair.get("cancelled"))
    for header in evidence.unused("names", "date", "key"):
        if not _cancelled(evidence.glance[header]).any():
            continue
        cells = evidence.raw.cells
        marked = _cancelled(as_text(cells[header]))
        present = as_text(joined(cells, evidence.found["end"])).is_null()
        share = max(int(m.sum()) / max(len(m), 1) for m in (marked, marked.filter(present)))
        plain = re.fullmatch(_OF_THE_STAY, header_key(header)) is not None
        leaves = (plain if answer is None else answer) and not marked.all()
        about = {"header": header, "count": int(marked.sum()), "share": share}
        key = "cancelled_left_out" if leaves else "cancelled"
        evidence.say(key, warning=share >= 0.05 and answer is None, **about)
        if leaves:
            evidence.raw = evidence.raw.filter(~marked)


def _cancelled(text: pl.Series) -> pl.Series:
    said = text.str.contains(_CANCELLED).fill_null(False)
    if said.any() or not re.match(f"{_STAY}(cancel|annul)", header_key(text.name)):
        return said
    flags = as_flags(text)
    # If not yes or no, it is a date or a reason.
    return flags.fill_null(False) if 2 * flags.count() > text.count() else text.is_not_null()

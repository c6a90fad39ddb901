"""The board in words: the total, who is over now, who will be, and where there is room."""

from collections.abc import Sequence
from datetime import date, datetime

from wardcast.messages import Message
from wardcast.questions.census.board.wards import Fill, Ward

_MOST_OVER, _MOST_AHEAD, _MOST_ROOM = 8, 4, 4
#: A ward whose chance of overflow tonight is higher has no room to offer.
_SAFE = 0.2
_WORTH_A_SENTENCE = 0.05


def clock(moment: datetime) -> Message:
    return Message("board.clock", hour=f"{moment.hour:02}", minute=f"{moment.minute:02}")


def stated(when: date) -> Message:
    """The moment of a board, or the day at whose end it stands."""
    if isinstance(when, datetime):
        return Message("board.moment", day=when.date(), year=when.year, clock=clock(when))
    return Message("board.day_end", day=when, year=when.year)


def night_of(ward: Ward, fill: Fill) -> Message:
    if fill is ward.tonight and is_live(ward):
        return Message("board.tonight")
    # The last night of the board falls on the same weekday as the first.
    far = (fill.when - ward.tonight.when).days > 5
    return Message("board.far_night" if far else "board.night_of", day=fill.when)


def is_live(ward: Ward) -> bool:
    """Whether the first night is that of the export's own day."""
    return isinstance(ward.now.when, datetime) and ward.now.when.date() == ward.tonight.when


def total_sentence(total: Ward) -> Message:
    now, tonight = total.now, total.tonight
    about = {"people": now.people, "then": tonight.people, "night": night_of(total, tonight)}
    if not now.beds:
        return Message("board.total", **about)
    key = "board.total_free" if now.free >= 0 else "board.total_short"
    return Message(key, **about, beds=now.beds, share=now.occupancy, free=abs(now.free))


def three_sentences(wards: Sequence[Ward], total: Ward) -> list[tuple[str, Message]]:
    """Each with its kind. `wards` come worst first."""
    counted = [ward for ward in wards if ward.has_beds]
    if not counted:
        return [("calm", _busiest(total, wards)), ("calm", Message("board.no_beds"))]
    return [_over_now(counted), _ahead(counted), _room(counted)]


def _busiest(total: Ward, wards: Sequence[Ward]) -> Message:
    if not any(ward.now.mean or any(fill.people for fill in ward.nights) for ward in wards):
        return Message("board.empty")
    fill = max(total.nights, key=lambda night: night.mean)
    return Message("board.busiest", people=fill.people, night=night_of(total, fill))


def _over_now(wards: Sequence[Ward]) -> tuple[str, Message]:
    over = sorted((ward for ward in wards if ward.now.free < 0), key=lambda ward: ward.now.free)
    if over:
        named = [Message("board.over_by", unit=w.label, count=-w.now.free) for w in over]
        return "over", Message("board.over_now", units=at_most(named, _MOST_OVER))
    if full := [ward.label for ward in wards if ward.now.beds and not ward.now.free]:
        units = at_most(full, _MOST_AHEAD)
        return "calm", Message("board.full_now", units=units, count=len(full))
    return "calm", Message("board.none_over")


def _ahead(wards: Sequence[Ward]) -> tuple[str, Message]:
    """Today's shortages, where those that are news are sure of a place; then the week's."""
    today = [(ward, fill) for ward in wards if (fill := _worst_to_come(ward)).free < 0]
    today.sort(key=lambda pair: (pair[0].now.free < 0, pair[1].free))
    others = (ward for ward in wards if _worst_to_come(ward).free >= 0)
    later = [(w, short[0]) for w in others if (short := [n for n in w.nights if n.free < 0])]
    later.sort(key=lambda pair: (pair[1].when, pair[1].free))
    if not (today or later):
        return "calm", _highest_risk(wards)
    today[:_MOST_AHEAD] = sorted(today[:_MOST_AHEAD], key=lambda pair: pair[1].free)
    soon = at_most([_shortage(ward, fill) for ward, fill in today], _MOST_AHEAD)
    days = [Message("board.short_from", unit=w.label, night=night_of(w, fill)) for w, fill in later]
    then = at_most(days, max(_MOST_AHEAD - len(soon), 1))
    if today and later:
        return "ahead", Message("board.will_be_both", units=soon, later=then)
    return "ahead", Message("board.will_be", units=soon or then)


def _worst_to_come(ward: Ward) -> Fill:
    """Tonight, unless an hour before then is worse."""
    peak = ward.peak if ward.peak and ward.peak.when != ward.now.when else ward.tonight
    return peak if peak.free < ward.tonight.free else ward.tonight


def _shortage(ward: Ward, fill: Fill) -> Message:
    timed = fill.when if isinstance(fill.when, datetime) else None
    when = Message("board.at", clock=clock(timed)) if timed else night_of(ward, fill)
    return Message("board.short_by", unit=ward.label, count=-fill.free, when=when)


def _highest_risk(wards: Sequence[Ward]) -> Message:
    nights = ((ward, fill) for ward in wards for fill in ward.nights)
    ward, fill = max(nights, key=lambda pair: pair[1].p_over or 0)
    until = ward.nights[-1].when
    if (fill.p_over or 0) < _WORTH_A_SENTENCE:
        return Message("board.calm", until=until)
    night = night_of(ward, fill)
    return Message("board.at_risk", until=until, unit=ward.label, chance=fill.p_over, night=night)


def _room(wards: Sequence[Ward]) -> tuple[str, Message]:
    """Beds that are free now and should stay so: for three nights if any do, or else for one."""
    safe = [ward for ward in wards if (ward.tonight.p_over or 0) <= _SAFE]
    for nights in (3, 1):
        least = ((min(f.free for f in (*w.today, *w.nights[:nights])), w.label) for w in safe)
        spare = sorted((pair for pair in least if pair[0] > 0), key=lambda pair: -pair[0])
        night = night_of(wards[0], wards[0].nights[:nights][-1])
        if named := [Message("board.spare", unit=name, count=free) for free, name in spare]:
            return "room", Message("board.room", units=named[:_MOST_ROOM], night=night)
    return "calm", Message("board.no_room", night=night)


def ward_sentences(ward: Ward) -> list[Message]:
    lines = [total_sentence(ward)]
    if ward.moves:
        out, into = ward.moves
        lines.append(Message("board.moves", out=out, into=into))
    if ward.p_over_by is not None:
        lines.append(Message("board.over_by_then", chance=ward.p_over_by, day=ward.nights[-1].when))
    return lines


def at_most(names: Sequence[Message | str], most: int) -> list[Message | str]:
    if len(names) <= most + 1:
        return list(names)
    return [*names[:most], Message("common.others", count=len(names) - most)]

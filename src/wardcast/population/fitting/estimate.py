"""The model that an extract gives on one day, before its record is checked."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from wardcast.arrays import Flags, Ints
from wardcast.errors import InputError
from wardcast.messages import Message
from wardcast.notices import Notices
from wardcast.periods import OPEN, day_date
from wardcast.population.calendar import is_holiday
from wardcast.population.fitting.arrivals import fit_arrivals
from wardcast.population.fitting.entries import move_entries, rounded
from wardcast.population.fitting.extract import Extract, Rows
from wardcast.population.fitting.grouping import Grouping, group_stays
from wardcast.population.fitting.moves import Moves, Spells, fit_moves
from wardcast.population.fitting.prior import Prior, imagined_passages, place_names
from wardcast.population.fitting.shrinkage import sum_by
from wardcast.population.model.file import Model, Pathway

#: What every fitted model counts, with no assumption about the work that a patient needs.
COUNTED = {"admissions": "entry", "patient_days": "served"}


@dataclass(frozen=True)
class Settings:
    country: str | None = None
    prior: Prior | None = None


@dataclass
class _Draft:
    """The parts of a model, while they are put together."""

    extract: Extract
    grouping: Grouping
    #: The states and endings, and the unit of each (None outside).
    places: list[str]
    units: list[str | None]
    #: By pathway: the expert's, and the index in `places` of each of its states.
    experts: dict[int, tuple[Pathway, Mapping[str, int]]] = field(default_factory=dict)
    pathways: dict[int, dict[str, Any]] = field(default_factory=dict)

    def pathway(self, index: int) -> dict[str, Any]:
        return self.pathways.setdefault(int(index), {"states": {}, "arrivals": [], "present": []})


def estimate(extract: Extract, origin: int, settings: Settings, notices: Notices) -> Model:
    """Uses nothing that happened after the day `origin`."""
    until = max(min(origin, extract.trusted_until), min(origin, extract.opens + 6))
    rows, today = extract.known(until), extract.known(origin) if until < origin else None
    present = (today or rows).take((today or rows).end == OPEN)
    reporting = extract.reporting(extract.window_start(until), until)
    active = reporting[-1].copy()
    active[extract.unit_of_state[present.state]] = True
    seen_units = np.isin(np.arange(len(active)), extract.unit_of_state[(today or rows).state])
    if not (active & seen_units).any() or not len(rows.start):
        last = day_date(extract.rows.start[extract.rows.start <= origin].max())
        raise InputError(Message("fit.nothing_current", as_of=day_date(origin), last=last))

    prior = settings.prior
    grouping = group_stays(extract, rows, notices, prior.model.pathways if prior else ())
    unit_names: list[str | None] = [extract.units[unit] for unit in extract.unit_of_state]
    outside = [None] * (len(grouping.places) - len(unit_names))
    draft = _Draft(extract, grouping, list(grouping.places), unit_names + outside)
    imagined = _imagine(draft, np.unique(grouping.pathway(rows)), prior, notices)
    _add_states(draft, rows, present, imagined, active[extract.unit_of_state], until)
    shared_drift = _add_arrivals(draft, rows, reporting, until, settings)
    _add_present(draft, present, origin)
    return _model(draft, origin, settings, shared_drift)


def _imagine(draft: _Draft, pathways: Ints, prior: Prior | None, notices: Notices) -> np.ndarray:
    """The expert's passages, as rows of (pathway, state, start, length, next place, people)."""
    blocks = [np.zeros((0, 6))]
    for index in pathways if prior else ():
        assert prior
        names = draft.grouping.pathways[index]
        if (expert := prior.pathway_for(names)) is None:
            notices.note("fit.no_prior_for", pathway=names[0], known=list(prior.model.pathways))
            continue
        place = {}
        for name, ours in place_names(expert, draft.extract).items():
            if ours not in draft.places:
                draft.places.append(ours)
                draft.units.append(expert.states[name].unit)
            place[name] = draft.places.index(ours)
        draft.experts[index] = expert, place
        blocks.append(np.insert(imagined_passages(expert, place, prior.worth), 0, index, axis=1))
    return np.concatenate(blocks)


def _add_states(
    draft: _Draft, rows: Rows, present: Rows, imagined: np.ndarray, active: Flags, until: int
) -> None:
    grouping, places = draft.grouping, len(draft.places)
    kept = np.append(active, np.ones(places - len(active), dtype=bool))
    out = len(draft.extract.states)
    # Moves into a unit whose data have stopped now look like discharges.
    then = np.where(kept[grouping.place_of], grouping.place_of, out)[rows.then]
    pathway, state, start, length, next_place = imagined[:, :5].astype(np.int64).T
    keys = [grouping.pathway(part) * places + part.state for part in (rows, present)]
    keys.append(pathway * places + state)
    is_curve = np.bincount(np.concatenate(keys), minlength=1) > 0
    curve_of, curves = is_curve.cumsum() - 1, np.flatnonzero(is_curve)

    begun = rows.start.astype(np.int64)
    seen = Spells(
        curve=curve_of[keys[0]],
        start=begun,
        first_age=np.maximum(draft.extract.window_start(until) - begun, 0),
        last_age=np.minimum(rows.end, until) - begun,
        then=np.where(rows.then < 0, -1, then),
        people=rows.people,
    )
    next_place = np.where(kept[next_place], next_place, out)
    told = Spells(curve_of[keys[2]], start, 0 * start, length, next_place, imagined[:, 5])
    names = sorted({unit for unit in draft.units if unit is not None})
    unit_of = np.array([-1 if unit is None else names.index(unit) for unit in draft.units])
    moves = fit_moves(seen, told, curves % places, curves // places, unit_of, until)
    _write_states(draft, moves, curves, kept)


def _write_states(draft: _Draft, moves: Moves, curves: Ints, kept: Flags) -> None:
    places, out = len(draft.places), len(draft.extract.states)
    # A state that nobody was seen to leave still has a way out.
    stuck = np.setdiff1d(np.arange(len(curves)), moves.curve)
    curve, then = np.append(moves.curve, stuck), np.append(moves.then, np.full(len(stuck), out))
    share = np.vstack([moves.share, np.ones((len(stuck), moves.hazard.shape[1]))])
    exits: list[dict[str, Any]] = [{} for _ in curves]
    for source, place, entry in zip(
        curve, then, move_entries(moves.hazard[curve], share), strict=True
    ):
        exits[source][draft.places[place]] = entry
    for index, (pathway, state) in enumerate(zip(*divmod(curves, places), strict=True)):
        if kept[state]:
            same_day, later = rounded(moves.weekdays[state].tolist())
            draft.pathway(pathway)["states"][draft.places[state]] = {
                "unit": draft.units[state],
                "demand": dict.fromkeys(COUNTED if draft.units[state] else (), 1),
                "next": dict(sorted(exits[index].items(), key=lambda item: -item[1]["chance"])),
                "weekdays": later,
                "same_day_weekdays": same_day,
                "pace": rounded(float(moves.pace[index])),
                "evidence": round(float(moves.evidence[index])),
            }
    for index, pathway_entry in draft.pathways.items():
        states = pathway_entry["states"]
        for target in [target for state in states.values() for target in state["next"]]:
            states.setdefault(target, {"unit": draft.units[draft.places.index(target)]})
        expert, place = draft.experts.get(index, (None, {}))
        for name, position in place.items():
            if expert and (ours := states.get(draft.places[position])) and ours["unit"]:
                ours["demand"] = ours.get("demand", {}) | expert.states[name].demand


def _add_arrivals(
    draft: _Draft, rows: Rows, reporting: Flags, until: int, settings: Settings
) -> dict[str, Any]:
    extract, grouping = draft.extract, draft.grouping
    days, states = np.arange(extract.window_start(until), until + 1), len(extract.states)
    unit = extract.unit_of_state[rows.state]
    came = rows.take(rows.first & (rows.start >= days[0]) & reporting[-1, unit])
    key = grouping.pathway(came) * states + came.state
    is_stream = np.bincount(key, minlength=1) > 0
    if not is_stream.any():
        return {}
    pathway, state = divmod(np.flatnonzero(is_stream), states)
    cell = (is_stream.cumsum() - 1)[key] * len(days) + came.start - days[0]
    counts = sum_by(cell, came.people, len(state) * len(days)).reshape(len(state), -1)
    unit, elective = extract.unit_of_state[state], np.array(grouping.elective)[pathway]
    holiday = is_holiday(days, settings.country)
    fitted = fit_arrivals(counts, reporting.T[unit], unit, elective, days, holiday)
    for index, entry in enumerate(fitted.streams):
        _lean_on_expert(entry, draft, pathway[index], state[index], counts[index].sum(), settings)
        entry = rounded(entry)
        least = entry["mean"] % 1 * (1 - entry["mean"] % 1)
        if entry["variance"] is not None and entry["variance"] < least:
            entry["variance"] = rounded(least * 1.001)
        draft.pathway(pathway[index])["arrivals"].append(
            {"into": draft.places[state[index]], **entry}
        )
    return rounded(fitted.shared_drift)


def _lean_on_expert(
    entry: dict[str, Any], draft: _Draft, pathway: int, state: int, seen: float, settings: Settings
) -> None:
    """The expert's rate is a gamma prior, where the expert's pathway is this one alone."""
    expert, place = draft.experts.get(pathway, (None, {}))
    if not expert or not settings.prior or sum(e is expert for e, _ in draft.experts.values()) > 1:
        return
    rate = sum(
        arrivals.mean * chance
        for arrivals in expert.arrivals
        for name, chance in arrivals.into.items()
        if place[name] == state
    )
    if rate > 0:
        worth = settings.prior.worth
        factor = (seen + worth) / (seen + worth * entry["mean"] / rate)
        entry["mean"] *= factor
        entry["variance"] = entry["variance"] and entry["variance"] * factor


def _add_present(draft: _Draft, present: Rows, origin: int) -> None:
    keys = np.column_stack([draft.grouping.pathway(present), present.state, origin - present.start])
    groups, group = np.unique(keys, axis=0, return_inverse=True)
    counts = np.bincount(group.ravel(), present.people)
    for (pathway, state, elapsed), count in zip(groups.tolist(), counts, strict=True):
        entry = {"state": draft.places[state], "elapsed": elapsed, "count": int(count)}
        draft.pathway(pathway)["present"].append(entry)


def _model(draft: _Draft, origin: int, settings: Settings, shared_drift: dict[str, Any]) -> Model:
    expert = settings.prior.model if settings.prior else None
    states = (state for pathway in draft.pathways.values() for state in pathway["states"].values())
    units = sorted({state["unit"] for state in states} - {None})
    activities = COUNTED | (expert.activity_counting() if expert else {})
    return Model.model_validate(
        {
            "format": 1,
            "as_of": day_date(origin),
            "country": settings.country,
            "units": {unit: expert.units.get(unit) if expert else None for unit in units},
            "activities": {name: {"counts": counts} for name, counts in activities.items()},
            "pathways": {
                draft.grouping.pathways[i][0]: p for i, p in sorted(draft.pathways.items())
            },
            "shared_drift": shared_drift,
        }
    )

"""Services as states, so that the one engine follows them.

A state that offers services becomes a choice, which takes no time and lies in no unit. It leads to
one state for each (state, service) pair, and the strategy is the law of that move.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from wardcast.arrays import Flags, Floats
from wardcast.notices import Notices
from wardcast.population.engine.structure import Chain
from wardcast.population.model.file import Move, Pathway, Present, State
from wardcast.population.model.provision import by_period
from wardcast.population.model.stay_laws import Stay

_AT_ONCE = Stay(table={0: 1.0})


@dataclass(frozen=True)
class Expansion:
    #: With no services left. The file's states keep their names and places; the pairs follow.
    pathway: Pathway
    #: The file's state and service for each pair, by name, in the order of the choices' edges.
    pairs: Mapping[str, tuple[str, str]]


def expand_services(pathway: Pathway, age: int = 0, notices: Notices | None = None) -> Expansion:
    """`age` counts the periods since the model's date."""
    names = _pair_names(pathway)
    if not names:
        return Expansion(pathway, {})
    states = dict(pathway.states)
    for name, state in pathway.states.items():
        if state.services:
            offers = zip(state.services, _state_shares(state, 1, age)[1], strict=True)
            moves = {names[name, s]: Move(chance=share, stay=_AT_ONCE) for s, share in offers}
            states[name] = State.model_construct(next=moves)
    for (name, service), pair in names.items():
        states[pair] = _pair_state(pathway, name, service, names)
    notices = Notices() if notices is None else notices
    present = [p for group in pathway.present for p in _served(group, pathway, names, notices)]
    expanded = pathway.model_copy(update={"states": states, "present": present})
    return Expansion(expanded, {pair: key for key, pair in names.items()})


def written_shares(pathway: Pathway, horizon: int, age: int = 0) -> Floats:
    """The file's strategy, as ``shares[period, pair]``."""
    states = [state for state in pathway.states.values() if state.services]
    return np.hstack(
        [np.zeros((horizon + 1, 0)), *(_state_shares(s, horizon, age) for s in states)]
    )


def choice_edges(chain: Chain, pathway: Pathway) -> Flags:
    """Which edges of the expanded `pathway`'s chain are offers of a service."""
    choices = [index for index, state in enumerate(pathway.states.values()) if state.services]
    return np.isin(chain.source, choices)


def under_strategy(chain: Chain, offers: Flags, shares: Floats) -> Chain:
    """The chain in which the edges `offers` are taken with the chances ``shares[period, pair]``."""
    hazard = chain.hazard.copy()
    if (shares[1:] == shares[-1]).all():
        hazard[:, offers] = shares[-1]
        return chain._replace(hazard=hazard)
    # Nobody lingers in a choice, so its pace alone decides where they go.
    hazard[:, offers] = 1 / np.diff(chain.first_edge)[chain.source[offers]]
    pace = chain.pace[np.arange(len(shares)) % len(chain.pace)]
    pace[:, :, offers] = shares[:, None]
    return chain._replace(hazard=hazard, pace=pace)


def announce_default_offers(pathway: Pathway, notices: Notices) -> None:
    for name, state in pathway.states.items():
        if len(state.services) > 1 and not any(s.share for s in state.services.values()):
            notices.warn("model.first_service", state=name, service=next(iter(state.services)))


def _pair_names(pathway: Pathway) -> dict[tuple[str, str], str]:
    names: dict[tuple[str, str], str] = {}
    taken = set(pathway.states)
    for state, entry in pathway.states.items():
        for service in entry.services:
            name = f"{state} ({service})"
            while name in taken:
                name += "′"
            taken.add(name)
            names[state, service] = name
    return names


def _state_shares(state: State, horizon: int, age: int) -> Floats:
    """``[period, service]``. Where the file gives no share, everyone gets the first service."""
    shares = np.column_stack(
        [by_period(service.share or {1: 0.0}, horizon, age) for service in state.services.values()]
    )
    if not shares.any():
        shares[:, 0] = 1
    return shares / shares.sum(axis=1, keepdims=True)


def _pair_state(
    pathway: Pathway, source: str, name: str, pairs: Mapping[tuple[str, str], str]
) -> State:
    state = pathway.states[source]
    service, moves = state.services[name], {}
    for target, move in (service.next or state.next).items():
        keepable = (target, name) in pairs and not pathway.states[target].review_of
        kept = service.persists if keepable else 0.0
        if kept > 0:
            moves[pairs[target, name]] = Move(chance=move.chance * kept, stay=move.stay)
        if kept < 1:
            moves[target] = Move(chance=move.chance * (1 - kept), stay=move.stay)
    return state.model_copy(
        update={
            "services": {},
            "next": moves,
            "demand": state.demand | service.demand,
            "utility": state.utility if service.utility is None else service.utility,
        }
    )


def _served(
    group: Present, pathway: Pathway, pairs: Mapping[tuple[str, str], str], notices: Notices
) -> Sequence[Present]:
    """Those whose service is not given are dealt out, whole, as the first period's shares say."""
    state = pathway.states[group.state]
    if not state.services:
        return [group]
    if group.service is not None:
        counts = {group.service: group.count}
    else:
        cumulative = np.round(group.count * _state_shares(state, 1, 0)[1].cumsum()).astype(int)
        counts = dict(zip(state.services, np.diff(cumulative, prepend=0).tolist(), strict=True))
        if len(counts) > 1:
            notices.note("model.service_unknown", state=group.state)
    return [
        group.model_copy(
            update={"state": pairs[group.state, service], "service": None, "count": count}
        )
        for service, count in counts.items()
        if count
    ]

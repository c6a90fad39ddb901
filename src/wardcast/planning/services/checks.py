"""What a model must hold for its services to be chosen."""

from wardcast.messages import Message
from wardcast.notices import Notices
from wardcast.population.model.file import Model
from wardcast.population.model.states import State, closed_states, ways_out
from wardcast.tables.documents import Origin


def check_choosable(model: Model, origin: Origin, notices: Notices) -> None:
    states = [state for pathway in model.pathways.values() for state in pathway.states.values()]
    if not any(state.services for state in states):
        raise origin.error(Message("strategy.no_services"), "pathways")
    if not any(p.arrivals or p.booked or p.present for p in model.pathways.values()):
        notices.warn("strategy.nobody")
    elif model.resources and not any(pathway.present for pathway in model.pathways.values()):
        notices.warn("strategy.nobody_present")
    ends: dict[str, None] = {}
    for name, pathway in model.pathways.items():
        path = ("pathways", name, "states")
        for state_name, state in pathway.states.items():
            _check_state(state, origin, (*path, state_name))
            if not ways_out(state) and not state.utility:
                ends[state_name] = None
        if model.discount == 1:
            options = {key: ways_out(state) for key, state in pathway.states.items()}
            valued = [key for key in options if not options[key] and pathway.states[key].utility]
            if endless := closed_states(options) or valued:
                raise origin.error(Message("strategy.endless", states=endless), *path, endless[0])
    if ends:
        notices.note("strategy.ends", states=list(ends), count=len(ends))


def _check_state(state: State, origin: Origin, path: tuple[str, ...]) -> None:
    if state.weekdays or state.same_day_weekdays:
        raise origin.error(Message("strategy.weekdays"), *path)
    if state.utility is not None:
        return
    if not state.services and (state.next or state.unit is not None):
        raise origin.error(Message("strategy.state_without_service"), *path)
    for name, service in state.services.items():
        if service.utility is None:
            raise origin.error(Message("strategy.no_utility"), *path, "services", name, "utility")

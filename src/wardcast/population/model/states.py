"""The states of a model file: where people go next, after how long, and with which service."""

from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    SerializationInfo,
    ValidationError,
    model_serializer,
    model_validator,
)

from wardcast.messages import Message
from wardcast.periods import Period
from wardcast.population.model.provision import ShareByPeriod, by_period
from wardcast.population.model.stay_laws import SUM_TOLERANCE, Stay, check_sum
from wardcast.tables.documents import IN_A_FILE, Entry, EntryError

#: The fewest moves for which it is worth having one stay.
SHARING = 6

Amount = Annotated[float, Field(ge=0, le=1e9)]
Share = Annotated[float, Field(ge=0, le=1)]
Weekdays = Annotated[list[Amount], Field(min_length=7, max_length=7)]


def blank_is_empty(value: Any) -> Any:
    return {} if value is None else value


def _number_is_mean(value: Any) -> Any:
    return value if isinstance(value, dict | Entry) else {"mean": value}


def _not_below_death(utility: float) -> float:
    if utility < 0:
        raise EntryError(Message("model.negative_utility", utility=utility))
    return utility


Utility = Annotated[float, Field(le=1e9), AfterValidator(_not_below_death)]


class Demand(Entry):
    """What one person asks of an activity, independently of the others."""

    mean: Amount
    sd: Amount = 0.0


class Move(Entry):
    """One way out of a state: its chance, and the length of the stays that end this way."""

    chance: Share = 1.0
    stay: Stay


Demands = dict[
    str, Annotated[Demand, BeforeValidator(_number_is_mean, json_schema_input_type=Demand | float)]
]


class ShortMove(Entry):
    """A move whose stay may be the one given beside `next`."""

    chance: Share = 1.0
    stay: Stay | None = None


def _number_is_chance(value: Any) -> Any:
    return {"chance": value} if isinstance(value, int | float | str) else value


class Course(Entry):
    """What people ask for and enjoy during a stay, and how it ends."""

    demand: Demands = {}
    utility: Utility | None = Field(default=None, description="The worth of a period; death is 0.")
    # A shorthand, which reading hands on to the moves: it is None ever after.
    stay: Stay | None = Field(default=None, description="The stay of the moves that give none.")
    next: dict[
        str,
        Annotated[
            Move, BeforeValidator(_number_is_chance, json_schema_input_type=ShortMove | float)
        ],
    ] = {}

    @model_validator(mode="before")
    @classmethod
    def _share_stay(cls, value: Any) -> Any:
        if not (isinstance(value, dict) and "stay" in value):
            return value
        if not (value.get("next") and isinstance(value["next"], dict)):
            raise EntryError(Message("model.stay_without_next"), "stay")
        stay = {"stay": value["stay"]}
        # Checked once for all the moves. If it is wrong, the first of them tells where.
        with suppress(ValidationError):
            stay["stay"] = Stay.model_validate(value["stay"])
        moves = {
            name: _number_is_chance(blank_is_empty(move)) for name, move in value["next"].items()
        }
        moves = {name: stay | m if isinstance(m, dict) else m for name, m in moves.items()}
        return value | {"stay": None, "next": moves}

    @model_serializer(mode="wrap")
    def _to_shorthand(self, serialise: Any, info: SerializationInfo) -> Any:
        """In a file, a stay that many moves share is written once."""
        uses = Counter(id(move.stay) for move in self.next.values())
        shared = [move.stay for move in self.next.values() if uses[id(move.stay)] >= SHARING]
        if not (shared and info.context == IN_A_FILE):
            return serialise(self)
        own = {name: move for name, move in self.next.items() if move.stay is not shared[0]}
        written = serialise(self.model_copy(update={"stay": shared[0], "next": own}))
        told = written.get("next", {})
        return written | {
            "next": {name: told.get(name, move.chance) for name, move in self.next.items()}
        }

    @model_validator(mode="after")
    def _check_moves(self) -> Self:
        if self.next:
            check_sum([move.chance for move in self.next.values()], "next")
        return self


class Service(Course):
    """Given on entering a state, for that whole stay. What it leaves out is as in the state."""

    share: ShareByPeriod | None = Field(default=None, description="Of those who enter the state.")
    persists: Share = Field(default=0.0, description="The chance of keeping it in the next state.")
    mismatch: Amount | None = Field(
        default=None, description="The cost of a period with this service when another is needed."
    )


def _some_service(value: Any) -> Any:
    if not value:
        raise EntryError(Message("model.no_service"))
    return value


class _Placed(Entry):
    # A class of its own, so that the unit is written first.
    unit: str | None = None
    grade: str | None = Field(default=None, description="Its grade, where the unit is a school.")


class State(Course, _Placed):
    """With no `unit` it lies outside every census; with no `next` nobody leaves it."""

    services: Annotated[
        dict[
            str,
            Annotated[
                Service, BeforeValidator(blank_is_empty, json_schema_input_type=Service | None)
            ],
        ],
        BeforeValidator(_some_service),
    ] = {}
    review_of: str | None = Field(
        default=None, description="The state whose stay goes on here, after a review."
    )
    weekdays: Weekdays | None = Field(
        default=None, description="Odds of leaving, Monday to Sunday."
    )
    same_day_weekdays: Weekdays | None = Field(
        default=None, description="The same, on the day of entry."
    )
    pace: float = Field(
        default=1.0, gt=0, le=100, description="A factor on the odds of leaving after period 0."
    )
    calendar: str | None = Field(default=None, description="Further factors on those odds.")
    evidence: Amount | None = Field(
        default=None, description="People seen leaving; exact if left out."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        for name, service in self.services.items():
            if not (service.next or self.next):
                raise EntryError(Message("model.service_without_next"), "services", name)
        if given := [service.share for service in self.services.values() if service.share]:
            last = max(max(share) for share in given)
            for period, shares in enumerate(zip(*(by_period(s, last) for s in given), strict=True)):
                if period and abs(sum(shares) - 1) > SUM_TOLERANCE:
                    about = {"shares": shares, "total": sum(shares), "period": period}
                    raise EntryError(Message("model.bad_shares", **about), "services")
        return self

    def courses(self) -> dict[tuple[str, ...], Course]:
        """The state and each of its services, by the keys that lead to them from the state."""
        return {(): self, **{("services", name): s for name, s in self.services.items()}}


def instant_loop(states: Mapping[str, State], period: Period) -> list[str]:
    """States among which people could circle for ever without any time passing."""

    def instant(move: Move) -> bool:
        return move.chance == 0 or move.stay.log_survival(1, period)[0] < -25

    return closed_states(
        {
            name: [moves for moves in ways_out(state) if all(map(instant, moves.values()))]
            for name, state in states.items()
        }
    )


def ways_out(state: State) -> list[dict[str, Move]]:
    """The state's moves under each of its services; none if nobody leaves it."""
    options = [service.next or state.next for service in state.services.values()]
    return options or ([state.next] if state.next else [])


def closed_states(options: Mapping[str, Sequence[Mapping[str, Move]]]) -> list[str]:
    """The states that nobody need ever leave as a set, given the right option in each."""
    inside = dict.fromkeys(options)
    while True:
        kept = [
            name
            for name in inside
            if any(
                all(target in inside for target, move in moves.items() if move.chance > 0)
                for moves in options[name]
            )
        ]
        if len(kept) == len(inside):
            return kept
        inside = dict.fromkeys(kept)

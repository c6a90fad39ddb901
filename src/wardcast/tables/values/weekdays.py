"""Days of the week as people write them."""

from wardcast.tables.values.cells import plain_name

WEEKDAY_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_FRENCH = ("lundi", "mardi", "mercredi", "jeudi", "vendredi", "samedi", "dimanche")


def weekday_named(name: str) -> int | None:
    """0 for Monday to 6 for Sunday, from an English or French name or its first letters."""
    start = plain_name(name)
    for day, names in enumerate(zip(WEEKDAY_NAMES, _FRENCH, strict=True)):
        if len(start) >= 3 and any(whole.startswith(start) for whole in names):
            return day
    return None

"""The words by which a table says that someone has died."""

from wardcast.tables.values.cells import plain_name

_WORDS = {"dead", "death", "died", "deceased", "deces", "decede", "decedee", "mort", "morte", "dcd"}


def names_death(name: str) -> bool:
    """Also with a code beside the word, as in "4 - dead"."""
    return plain_name(name).strip("0123456789") in _WORDS

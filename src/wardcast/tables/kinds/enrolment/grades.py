"""The names of grades in English and French school systems, and their order."""

import re
from collections.abc import Sequence
from functools import lru_cache
from math import nan
from typing import NamedTuple

from wardcast.notices import Notices
from wardcast.tables.values.cells import plain_name

#: Words around a grade's name that say nothing of which it is.
_FILLERS = {
    "grade", "grades", "gr", "grd", "g", "year", "yr", "y", "level", "class", "classe", "niveau",
    "annee", "enrollment", "enrolment", "enrolled", "enroll", "enr", "students", "student",
    "pupils", "count", "cnt", "headcount", "membership", "number", "of", "in", "nombre", "nb", "d",
    "de", "du", "des", "en", "eleves", "effectif", "effectifs", "total", "tot", "all", "school",
}  # fmt: skip
#: Columns that hold a part of a grade's pupils.
_PARTS = {
    "male", "males", "female", "females", "boys", "girls", "m", "f", "filles", "garcons", "full",
    "half", "part", "day", "time", "fullday", "halfday", "ft", "pt", "am", "pm",
}  # fmt: skip
_REPEATERS = {"repeaters", "repeating", "retained", "redoublants", "redoublant"}
#: Grade 1 and CP have rank 1.
_NAMED = {
    -4.0: "ee ec ece earlychildhood earlyeducation",
    -3.0: "tps toutepetitesection",
    -2.0: "ps petitesection pk3 prek3 k3 n1 nursery1",
    -1.0: "pk prek pre preschool prekindergarten prekg pk4 prek4 k4 4k jk juniorkindergarten "
    "nursery n2 nursery2 ms moyennesection prematernelle maternelle4ans",
    -0.5: "tk transitionalkindergarten",
    0.0: "k kg kn kf kh kdg kind kinder kindergarten k5 5k sk seniorkindergarten reception r gs "
    "grandesection maternelle maternelle5ans prescolaire preelementaire preprimary",
    0.5: "ci sil",
    1.0: "cp cp1 one first",
    1.5: "cp2",
    2.0: "ce1 two second",
    3.0: "ce2 three third",
    4.0: "cm1 four fourth",
    5.0: "cm2 five fifth",
    6.0: "six sixth",
    7.0: "seven seventh",
    8.0: "eight eighth",
    9.0: "nine ninth freshman freshmen",
    10.0: "ten tenth sophomore sophomores seconde secondes 2nde 2ndes 2de",
    11.0: "eleven eleventh junior juniors",
    12.0: "twelve twelfth senior seniors terminale terminales tle term",
}
_RANKS = {name: rank for rank, names in _NAMED.items() for name in names.split()}
_UNGRADED = re.compile(
    r"(ug|ungr|ungraded|nongraded)(e|s|elem|sec|elementary|secondary)?|sp|sped|specialed(ucation)?"
    r"|pg|postgrad(uate)?s?|adults?|adulted(ucation)?|ulis|ueea|segpa|upe2a|nonclasses?|hors"
)
_FRENCH_ORDINALS = ("premiere", "deuxieme", "troisieme", "quatrieme", "cinquieme", "sixieme")
_NUMBERED = re.compile(r"(\D*?)(\d{1,2})(st|nd|rd|th|i?e?res?|i?emes?|er|e)?(\D*)")
#: Added to the number in "Form 2" or "2e secondaire", so that it follows every primary grade.
_STAGES = {
    0: "p primary primaire elementary std standard",
    20: "s sec secondary secondaire form middle jss jhs js",
    40: "ss sss shs high",
}
_STAGE_OF = {word: stage for stage, words in _STAGES.items() for word in words.split()}
_LAST_GRADE = 14


class Grade(NamedTuple):
    #: The name without the words around it.
    name: str
    #: None for pupils who are in no grade.
    rank: float | None
    #: Whether it is written 6e or 1re, which France counts downwards.
    ordinal: bool = False
    #: Whether a column of this name holds a part of the grade, such as its girls; or its repeaters.
    part: bool = False
    repeaters: bool = False


@lru_cache(maxsize=4096)
def read_grade(text: str) -> Grade | None:
    """None for what names no single grade, such as "Total", "K-5" or "% grade 1"."""
    text = re.sub(r"(?i)\b(hors|excl\w*|y compris|including) (?!niveau).*|(?<=\d)\.0$", "", text)
    if len(text) > 80 or re.search(r"[%<>+]|\d\D+\d|\b[kK]\w?\s*[-–]\s*\d", text):
        return None
    tokens = re.findall(
        r"[^\W_]+", re.sub(r"(?i)(?<![^\W_])(grade|gr|g|year|yr|y)(?=\d|p?k)", "", text)
    )
    words = {plain_name(token) for token in tokens}
    kept = [token for token in tokens if plain_name(token) not in _FILLERS | _PARTS | _REPEATERS]
    key, name = plain_name("".join(kept)), " ".join(kept)
    part, repeaters = bool(words & _PARTS), bool(words & _REPEATERS)
    if key in _RANKS or _UNGRADED.fullmatch(key):
        return Grade(name, _RANKS.get(key), False, part, repeaters)
    for number, word in enumerate(_FRENCH_ORDINALS, start=1):
        key = re.sub(f"{word}s?", f"{number}e", key)
    found = _NUMBERED.fullmatch(key)
    stage = found[1] + found[4] if found else ""
    if not found or int(found[2]) > _LAST_GRADE or (stage and stage not in _STAGE_OF):
        return None
    ordinal = "e" in (found[3] or "") and not stage and "annee" not in words
    if "e" in (found[3] or "") and "annee" in words:
        name = " ".join(t for t in tokens if t in kept or plain_name(t) == "annee")
    rank = float(int(found[2]) + _STAGE_OF.get(stage, 0))
    return Grade(str(int(name)) if name.isdecimal() else name, rank, ordinal, part, repeaters)


def grade_in_header(header: str) -> str | None:
    grade = read_grade(header)
    return grade.name if grade else None


class Order(NamedTuple):
    #: One name for each grade: those in sequence, then those outside it.
    names: tuple[str, ...]
    in_sequence: int
    #: Of every spelling, among `names`.
    places: dict[str, int]
    #: The usual age in each; NaN where its name does not tell.
    ages: tuple[float, ...]


def in_order(labels: Sequence[str], notices: Notices) -> Order:
    """`labels` come as first listed. Those of one rank, such as K and KG, are one grade."""
    ranks, sure = _ranks(labels)
    steps = sorted({rank for rank in ranks.values() if rank is not None})
    names = [next(label for label in labels if ranks[label] == step) for step in steps]
    index = {label: steps.index(rank) for label, rank in ranks.items() if rank is not None}
    apart: dict[str, int] = {}
    for label in (label for label in labels if ranks[label] is None):
        index[label] = apart.setdefault(plain_name(label) or label, len(names))
        names += [label] * (index[label] == len(names))
    numbers = [step for step in steps if 0 <= step <= _LAST_GRADE and step % 1 == 0]
    gap = bool(numbers) and numbers[-1] - numbers[0] >= len(numbers)
    say = notices.note if sure and not gap else notices.warn
    if not sure or gap or not all(name.isdecimal() for name in names):
        key = "enrolment.order" if sure and not gap else "enrolment.doubtful_order"
        say(key, grades=" → ".join(names[: len(steps)]))
    if apart:
        notices.note("enrolment.ungraded", grades=names[len(steps) :])
    ages = [max(step + 5, 2) // 1 if step <= _LAST_GRADE else nan for step in steps]
    return Order(tuple(names), len(steps), index, (*ages, *[nan] * (len(names) - len(steps))))


def _ranks(labels: Sequence[str]) -> tuple[dict[str, float | None], bool]:
    """The rank of each label, and whether their names settle it."""
    grades = {label: grade for label in labels if (grade := read_grade(label))}
    ranked = {label: grade for label, grade in grades.items() if grade.rank is not None}
    unknown = [label for label in labels if label not in grades]
    ranks: dict[str, float | None] = dict.fromkeys(labels)
    if len(unknown) >= max(len(ranked), 1):
        return ranks | _as_listed(
            [label for label in labels if label in (*unknown, *ranked)]
        ), False
    downwards = _counts_downwards(list(ranked.values()))
    for label, grade in ranked.items():
        ranks[label] = 12 - (grade.rank or 0) if grade.ordinal and downwards else grade.rank
    ordinals = {grade.rank for grade in ranked.values() if grade.ordinal}
    return ranks, not unknown and (downwards or not ordinals)


def _counts_downwards(grades: Sequence[Grade]) -> bool:
    """6e to 3e is a French collège; 1re to 6e, with no terminale or CM2, counts upwards."""
    ordinals = {grade.rank or 0 for grade in grades if grade.ordinal}
    french = any(re.match(r"t(er|le)|c[pem]|2n?de|seconde", plain_name(g.name)) for g in grades)
    return max(ordinals, default=0) <= 6 and (french or not ordinals & {1, 2})


def _as_listed(labels: Sequence[str]) -> dict[str, float | None]:
    """Names that differ only by a number go by it, as "college 1" and "college 2"."""
    stems = list(dict.fromkeys(re.sub(r"\d+", "", plain_name(label)) for label in labels))

    def place(label: str) -> tuple[int, list[int]]:
        stem = stems.index(re.sub(r"\d+", "", plain_name(label)))
        return stem, [int(number) for number in re.findall(r"\d+", label)]

    # Beyond the usual grades, so that no gap is seen among them.
    return {label: 100.0 + rank for rank, label in enumerate(sorted(labels, key=place))}

"""What rosters write for shifts, absences and grades, in English and in French."""

import re
from collections.abc import Collection

from wardcast.messages import Message, Text
from wardcast.tables.kinds.shifts import Span
from wardcast.tables.values.cells import plain_name

OFF, NURSE, ASSISTANT = "off", "nurse", "assistant"
LONG_DAY = "long day"

_SHIFTS = {
    "day": "d day days j jour journee",
    "early": "early earlies morning matin matinee",
    "late": "late lates evening afternoon pm soir soiree apresmidi",
    "night": "n night nights nuit ln longnight nd nightduty",
    LONG_DAY: "ld longday j12",
}
_ABSENT = re.compile(
    r"(off|o|0|x|do|rd|r|rh|rc|rtt|ca|cp|al|sl|ml|bh|ph|pto|toil|vac|abs|mal|cm|dayoff|rest|restday)"
    r"|.*(leave|sick|holiday|vacation|vacan|absen|study|training|matern|patern|parental|conge"
    r"|malad|repos|formation|ferie|recup|arret|cancel|annul|unfilled|unavailab|suspend|strike"
    r"|greve|bereave|compassion|secondment|supernumer|oncall|astreinte|noshow|notwork).*"
)
_EXTRA = re.compile(
    r".*(agency|bank|extra|overtime|additional|locum|interim|agence|renfort|suppl).*"
)
_WORKED = re.compile(
    r"(work|onduty|duty|present|confirm|plan|roster|schedul|assign|fill|approv|activ|regular"
    r"|normal|permanent|substantive|travail|prevu|valid|titulaire|enposte).*"
)
_GRADES = {
    NURSE: re.compile(
        r"rn|rgn|rmn|rm|sn|srn|ide|inf|band[5-8][a-d]?|b[5-8]|nursing|soinsinfirmiers|(ward)?sister"
        r"|(registered|staff|seniorstaff|charge|qualified|agency|bank)?(nurse|midwife)s?"
        r"|infirmier(e|es|s)?(clinicienne|diplome.*)?|sagefemme"
    ),
    ASSISTANT: re.compile(
        r"hca|hcsw|csw|cna|as|asd|pab|band[23]|b[23]|aides?|aidesoignante?s?|auxiliary"
        r"|(healthcare|nursing|care)?(assistant|supportworker)s?|preposee?.*"
    ),
}
_BESIDE_A_TITLE = re.compile(
    r"(?i)\b(b(and)?\s*[2-8][a-d]?|bank|agency|senior|junior|ward|int[eé]rim(aire)?|vacataire)\b"
)
_USUAL_NAMES = {
    "day": "staffing.name_day",
    "early": "staffing.name_early",
    "late": "staffing.name_late",
    "long day": "staffing.name_long_day",
    "night": "staffing.name_night",
    "nurse": "staffing.name_nurse",
    "assistant": "staffing.name_assistant",
}


def in_words(name: str | None) -> Text:
    key = _USUAL_NAMES.get((name or "").casefold())
    return Message(key) if key else name or ""


def is_absence(text: str) -> bool:
    """A dash or a dot is a day off too."""
    return not plain_name(text) or bool(_ABSENT.fullmatch(plain_name(text)))


def is_extra(text: str) -> bool:
    return bool(_EXTRA.fullmatch(plain_name(text)))


def is_work(status: str) -> bool:
    return is_extra(status) or bool(_WORKED.fullmatch(plain_name(status)) or shift_meant(status))


def grade_meant(name: str) -> str | None:
    """A title says more than the band or the contract beside it: "Band 5 RN (bank)"."""
    titles = [plain_name(each) for each in (name, _BESIDE_A_TITLE.sub("", name))]
    return next((own for t in titles for own, words in _GRADES.items() if words.fullmatch(t)), None)


def shift_meant(code: str, others: Collection[str] = ()) -> str | None:
    """Some letters are read only beside `others`: alone, L may be leave and S sickness."""
    word = re.sub(r"shift$|^(quart|poste)d[eu]", "", plain_name(code))
    seen = set(map(plain_name, others))
    if word == "e" and seen & {"l", "late"}:
        return "early"
    if word == "e" and "d" in seen:
        return "late"
    if word == "l" and seen & {"e", "early"}:
        return "late"
    if word == "s" and seen & {"j", "m"} and not seen & {"d", "e", "l"}:
        return "late"
    if word == "m" and seen & {"s", "soir"} and not seen & {"d", "e", "l"}:
        return "early"
    if word == "am" and "pm" in seen:
        return "early"
    return next((name for name, words in _SHIFTS.items() if word in words.split()), None)


def usual_span(shift: str, others: Collection[str]) -> Span:
    """Two shifts of twelve hours, or three of eight."""
    if shift == LONG_DAY or not {"early", "late"} & {shift, *others}:
        return Span(19 if shift == "night" else 7, 12)
    if shift == "day" and "early" in others:
        return Span(7, 12)
    return Span({"late": 15, "night": 23}.get(shift, 7), 8)

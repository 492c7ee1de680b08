"""Numbers with something around them: a unit, a currency, a name, or minutes and a hemisphere."""

import re
from typing import NamedTuple

from mebmodels.readers.notation import kind_of, tidy

LENGTH = re.compile(r"[kcdmµμun]?m|ft|feet|mi|in|yd|px|Å|(kilo|centi|milli)?met(er|re)s?|miles?|inch(es)?")
CURRENCY = re.compile(
    r"(?:[A-Z]{1,2})?[$€£¥₹₽₩₺₪฿¢]|USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|SEK|NOK|kr\.?|zł|R[sp]\.?"
)
_UNIT = re.compile(
    rf"{LENGTH.pattern}|{CURRENCY.pattern}|[kmµμ]?g|lbs?|oz|[mµμn]?s|sec|min|h|[%‰]|°[CF]?|deg|rad|pt|m?[lL]"
    r"|[kMG]?(Hz|Pa|Wh)|[kMG][WB]|m[VA]|dBm?|mph|ppm|[kcm]?m([23²³]|/[sh])|[kKM]|['′\"]′?"
)
_QUANTITY = re.compile(
    rf"""(?:["']?(?P<key>[^\W\d]\w*)["']?\s*[=:]\s*)?(?P<open>\()?(?P<sign>[-+])?"""
    rf"(?:(?P<currency>{CURRENCY.pattern})\s*)?"
    r"(?P<number>\(?[-+]?[.,]?\d(?:[\d.,' ]*\d)?(?:[eE][-+]?\d+)?\)??)"
    r"""\.??(?P<gap>\s*)(?P<unit>(?:[^\W\d_]|[%‰°$€£¥₹₽₩₺₪฿¢"'′]′?)(?:[^\W\d_]|[/·^°]){0,11}[23]?\.?)?(?(open)\))"""
)
_SIDE = r"[NSEW]|north|south|east|west"
_PART = r"\d+(?:[.,]\d+)?"
_ANGLE = re.compile(
    rf"(?P<before>{_SIDE})?\s*(?P<sign>[-+])?(?P<degrees>{_PART})\s*(?P<mark>[°*]|deg(?:rees)?|d|(?-i:o))?"
    rf"(?:(?:(?<=\D)\s*|[-:])(?P<minutes>{_PART})\s*(?P<tick>['′]|min|m)?"
    rf"(?:(?:(?<=\D)\s*|[-:])(?P<seconds>{_PART})\s*(?:[\"”“]|''|′′|sec|(?-i:s))?)?)?\s*(?P<after>{_SIDE})?",
    re.IGNORECASE,
)


class Quantity(NamedTuple):
    number: str  # as written, so that the column's decimal mark applies
    unit: str
    key: str  # the x of x=1.5
    sure: bool  # the unit is a known one, so this is not 12 Elm or 3rd


class Angle(NamedTuple):
    degrees: float
    side: str  # N, S, E, W or nothing
    marked: bool  # by a degree sign or minutes, so that W is not watts


def quantity(cell: object) -> Quantity | None:
    """As in 1.5 m, -$4.25, 12% or x=3."""
    found = _QUANTITY.fullmatch(tidy(cell)) if isinstance(cell, str) and len(cell) < 80 else None
    if not found or not (found["key"] or found["currency"] or found["unit"]):
        return None
    number = ("-" if found["open"] else found["sign"] or "") + found["number"]
    unit = (found["currency"] or "") + (found["unit"] or "")
    sure = bool(not unit or found["currency"] or _UNIT.fullmatch(unit))
    if kind_of(number) != "number" or not (sure or found["gap"] or not found["number"].isdigit()):
        return None
    return Quantity(number, unit, found["key"] or "", sure)


def angle(cell: object, expected: bool = False) -> Angle | None:
    """As in 40°42'0"N, S 33 54.2 or 74.0 W. Only where one is `expected` is 40:42:00 no time of day."""
    text = tidy(cell.replace("º", "°").replace("˚", "°")) if isinstance(cell, str) and len(cell) < 80 else ""
    found = _ANGLE.fullmatch(text)
    if not found or (found["before"] and found["after"]):
        return None
    side = found["before"] or found["after"] or ""
    marked = found["mark"] == "°" or bool(found["mark"] and found["tick"]) or bool(side and found["minutes"])
    if not (expected or marked or ((side.isupper() or len(side) > 1) and not text.isalnum())):
        return None
    written = [part for part in found.group("degrees", "minutes", "seconds") if part]
    parts = [float(part.replace(",", ".")) for part in written]
    if any(part > 60 for part in parts[1:]) or not all(map(str.isdigit, written[:-1])):
        return None
    side = side[:1].upper()
    size = sum(part / 60**place for place, part in enumerate(parts))
    if side and size > (90 if side in "NS" else 360):
        return None
    return Angle(-size if found["sign"] == "-" or side in ("S", "W") else size, side, marked)

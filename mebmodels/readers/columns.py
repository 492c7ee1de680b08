"""Which columns of a table are the coordinates, the weights, the radii and the labels."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mebmodels.errors import InputError, unknown
from mebmodels.readers.source import listed, note

GEO_HINT = "latitude and longitude are read as a plane; solve --geo (geo=True) gives kilometres on the globe"

_ROLES = {
    "x": "x easting xcoord posx",
    "y": "y northing ycoord posy",
    "z": "z zcoord posz",
    "lat": "lat latitude latitud latitudine breite breitengrad latdd",
    "lon": "lon lng long longitude longitud longitudine länge längengrad laenge londd",
    "weight": "w wt wgt weight weights gewicht poids",
    "radius": "r rad radius radii rayon",
    "id": "id ids idx index ix row rows rowid rownum rowname rownames no nr uid fid gid objectid key unnamed",
    "class": "label labels class target category",
}
_ROLE_OF = {word: role for role, words in _ROLES.items() for word in words.split()}
_FILLER = re.compile(
    r"coord(inate)?s?|pos(ition)?|cent(er|re|roid)|point|deg(rees)?|decimal|[kcm]?m|ft|px|number|num"
)
_REASONS = {
    "id": "an id or a row number",
    "class": "a class",
    "weight": "named like a weight; see --weights and --columns",
    "radius": "named like a radius; see --radii and --columns",
}


class Wanted(NamedTuple):
    """What the user asks for. A column is a name, or a position from 0."""

    columns: Any = None
    weights: Any = None
    radii: Any = None
    labels: Any = None
    geo: bool = False
    drop_missing: bool = False


class Choice(NamedTuple):
    """Positions of columns."""

    coordinates: list[int]
    weights: int | None
    radii: int | None
    labels: int | None


def role(name: str) -> str | None:
    """What a column of this name usually holds: a key of `_ROLES`."""
    bare = re.sub(r"[(\[][^(\[]*[)\]]\s*$", "", unicodedata.normalize("NFC", name[:200]))
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", bare).lower())
    if name.strip() == "#" or re.fullmatch(r"unnamed \d+|(index )?level \d+", " ".join(words)):
        return "id"
    words = [word for word in words if not _FILLER.fullmatch(word)]
    if len(words) == 1:
        return _ROLE_OF.get(words[0])
    if words and (words[-1] == "id" or words[0] == "id"):
        return "id"
    telling = (
        word
        for word in words
        if word in ("lat", "lon", "lng", "weight", "weights", "radius") or "itude" in word
    )
    return next(filter(None, map(_ROLE_OF.get, telling)), None)


def reason_against(name: str) -> str:
    """Why a column is no coordinate, if its name tells."""
    return _REASONS.get(role(name) or "", "") if name else ""


def choose_columns(
    source: str,
    names: Sequence[str],
    kind: Callable[[int], str],
    wanted: Wanted,
    given: list[int] | None = None,
    counts_rows: Callable[[int], bool] = lambda column: False,
    known: Mapping[int, str] | None = None,
) -> Choice:
    """Choose, and say so on standard error.

    A column without a name has "". `kind(column)` is "number", "text" or "empty". `given` are the
    coordinates that the format defines, and `counts_rows(column)` tells a row number by its values. `known`
    has the roles that the format shows: "id" for an index, and "vector" for the parts of a list.
    """
    titles = [listed([name or position]) for position, name in enumerate(names)]
    roles = _roles(names)
    for column, shown in (known or {}).items():
        if shown == "vector" or roles[column] not in ("x", "y", "z", "lat", "lon"):
            roles[column] = shown
    weights, radii, labels = (
        None if name is None else _find(name, names, source)
        for name in (wanted.weights, wanted.radii, wanted.labels)
    )
    uses = {weights: "weights", radii: "radii", labels: "labels"}
    reasons = {column: "" for column in range(len(names)) if column not in uses}
    if wanted.columns is not None:
        chosen = _find_all(wanted.columns, names, source)
    elif given is not None:
        chosen = [column for column in given if column in reasons]
        reasons = {column: reason_against(names[column]) for column in reasons}
    else:
        chosen = _by_name({column: roles[column] for column in reasons}, titles, wanted.geo, source)
        for column in reasons:
            reasons[column] = _REASONS.get(roles[column] or "", "")
            if not (chosen or reasons[column]):
                found = kind(column)
                reasons[column] = found if found != "number" else _REASONS["id"] * counts_rows(column)
        chosen = chosen or [column for column, reason in reasons.items() if not reason]
    used = set(chosen)
    left_out = listed(
        [titles[c] + (f" ({why})" if why else "") for c, why in reasons.items() if c not in used], 40
    )
    if not chosen:
        raise InputError(
            f"{source} has no column of coordinates; name them with --columns (found: {left_out})"
        )
    if wanted.geo:
        chosen = _latitude_first(chosen, roles, titles, source)

    said = [f"using column{'s' * (len(chosen) > 1)} {listed([titles[column] for column in chosen])}"]
    said[0] += (
        " (by position, from 0)" * (not names[chosen[0]]) + " on the globe, latitude first" * wanted.geo
    )
    said += [f"{use} from {titles[column]}" for column, use in uses.items() if column is not None]
    note(f"{source}: {'; '.join(said)}; left out: {left_out or 'none'}")
    if not wanted.geo and {"lat", "lon"} <= {roles[column] for column in chosen}:
        note(GEO_HINT)
    return Choice(chosen, weights, radii, labels)


def _roles(names: Sequence[str]) -> list[str | None]:
    roles = [role(name) if name else None for name in names]
    letters = {name.strip().lower(): position for position, name in enumerate(names)}
    for letter, companions in (("r", "gb"), ("w", "uv")):  # a colour, a velocity
        if letters.keys() >= {letter, *companions}:
            roles[letters[letter]] = None
    return roles


def _by_name(roles: dict[int, str | None], titles: list[str], geo: bool, source: str) -> list[int]:
    having = defaultdict(list)
    for column, found in roles.items():
        having[found].append(column)
    families = [("x", "y", "z"), ("lat", "lon")]
    for family in [("lat", "lon"), ("x", "y")] if geo else families:
        if having[family[0]] and having[family[1]]:
            chosen = []
            for axis in family:
                exact = [column for column in having[axis] if _ROLE_OF.get(titles[column].lower()) == axis]
                if len(rivals := exact or having[axis]) > 1:
                    found = listed([titles[column] for column in rivals])
                    raise InputError(
                        f"{source} has several columns for {axis} ({found}); choose with --columns"
                    )
                chosen += rivals
            return chosen
    return having["vector"]


def _latitude_first(chosen: list[int], roles: list[str | None], titles: list[str], source: str) -> list[int]:
    if len(chosen) != 2:
        found = listed([titles[column] for column in chosen])
        raise InputError(
            f"--geo needs two columns of {source}, not {found}; name them with --columns LAT,LON"
        )
    first, second = (roles[column] for column in chosen)
    return chosen[::-1] if first == "lon" or second == "lat" or (first, second) == ("x", "y") else chosen


def _find_all(columns: Any, names: Sequence[str], source: str) -> list[int]:
    if isinstance(columns, str):
        columns = [columns] if columns in names else columns.split(",")
    chosen: list[int] = []
    for item in columns if np.iterable(columns) else [columns]:
        span = (
            re.fullmatch(r"\s*(\d+)-(\d+)\s*", item) if isinstance(item, str) and item not in names else None
        )
        if span:
            first, last = (_find(end, names, source) for end in span.groups())
            chosen += range(first, last + 1) if first <= last else range(first, last - 1, -1)
        else:
            chosen.append(_find(item, names, source))
    if len(set(chosen)) < len(chosen):
        raise InputError(f"--columns names a column of {source} twice")
    return chosen


def _find(wanted: Any, names: Sequence[str], source: str) -> int:
    """By exact name, by name in any letter case, or by position. An integer is always a position."""
    text = str(wanted).strip()
    if isinstance(wanted, str):
        for key in (str, lambda name: unicodedata.normalize("NFKC", name).casefold()):
            matches = [column for column, name in enumerate(names) if name and key(name) == key(text)]
            if len(matches) > 1:
                raise InputError(
                    f"{source} has several columns named {text!r}; use a position: {listed(matches)}"
                )
            if matches:
                return matches[0]
    if not re.fullmatch(r"-?\d{1,18}", text):
        raise unknown("column", wanted, [listed([n or c]) for c, n in enumerate(names[:200])], f"in {source}")
    if not -len(names) <= int(text) < len(names):
        raise InputError(f"{source} has no column {text}: its positions run from 0 to {len(names) - 1}")
    return int(text) % len(names)

"""Compare two folders of results run by run: what has changed, and what is only the noise of a clock."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from mebmodels.errors import InputError
from mebmodels.reporting.document import Bullets, Paragraph, Part, of_texts
from mebmodels.reporting.folder import Marker
from mebmodels.reporting.words import counted, listed
from mebmodels.runner.measures import COUNTS, MACHINE_MEASURES, MEASURES, SIZES, is_own_measure
from mebmodels.runner.report.folder import stored_environment
from mebmodels.runner.report.rankings import LEAST_RATIO
from mebmodels.runner.stored import read_table

COLUMNS = ["experiment", "instance", "points", "dim", "eps", "method", "measure", "before", "after", "runs"]
COLUMNS += ["verdict"]

LEVEL = 0.01  # of the t-test that must show a change in time or memory
_LEAST_DIFFERENCE = {"memory_mb": 5.0}  # and 1 ms for a time
_TOLERANCES = dict.fromkeys((*COUNTS, *SIZES), 0.0)  # relative; other figures are stored with six digits
_TOLERANCES |= dict.fromkeys(("radius", "objective", "lower_bound"), 1e-9)
_DERIVED = ("gap", "error")  # they are stored with two digits, and may be mere rounding
_ON_THE_CLOCK = ("time_limit", "skipped")
_BENCHMARK = Marker("benchmark.json", "a benchmark", (1,))
_MOST_SHOWN = 60

Figure = tuple[str, Any, Any, int, str]  # measure, before, after, runs, verdict


class _Results(NamedTuple):
    setting: dict[str, Any]
    runs: pd.DataFrame | None
    figure: pd.DataFrame | None


def diff(before: str | Path, after: str | Path) -> pd.DataFrame:
    """Compare two folders of results, such as before and after a change, or from two machines.

    Parameters
    ----------
    before, after : path
        Folders that `run`, `reproduce` or `benchmark` wrote, or one experiment's folder within each.

    Returns
    -------
    DataFrame
        A line for each instance, method and measure that both have, with the mean `before` and `after` over
        the `runs` that both made. The `verdict` on a figure that does not depend on the machine is "same" or
        "changed". On a time it is "slower", "faster", "noise" or "unclear", and on memory "larger" or
        "smaller". `attrs["changed"]` says whether any verdict is "changed", and `attrs["notes"]` what could
        not be compared, and how the settings differ.

    Examples
    --------
    >>> _ = Path("wine.toml").write_text('methods = ["away-step"]\\ninstances = [{ sample = "wine" }]')
    >>> _ = meb.runner.run("wine.toml", out="before")
    >>> meb.runner.diff("before", "before").attrs["changed"]
    False
    """
    old, new = _open(Path(before)), _open(Path(after))
    if "" in old or "" in new:  # one experiment's own folder, which may have any name
        old, new = _as_named(old, Path(before), new), _as_named(new, Path(after), old)
    notes = [
        f"Only {folder} has {listed(sorted(ours.keys() - theirs.keys()))}."
        for folder, ours, theirs in [(before, old, new), (after, new, old)]
        if ours.keys() - theirs.keys()
    ]
    lines: list[tuple[Any, ...]] = []
    for name in (name for name in old if name in new):
        found, remarks = _compared(old[name], new[name])
        lines += [(name or Path(after).resolve().name, *line) for line in found]
        notes += [f"{name}: {remark}" if name else remark for remark in remarks]
        notes += _changes_of_setting(old[name].setting, new[name].setting)
    if not lines:
        raise InputError(" ".join([f"{before} and {after} have no run in common.", *notes[:2]]))
    table = pd.DataFrame(lines, columns=COLUMNS)
    table.attrs = {"changed": bool((table.verdict == "changed").any()), "notes": list(dict.fromkeys(notes))}
    return table


def _open(folder: Path) -> dict[str, _Results]:
    """Return the experiments in a folder by name. A folder that is itself one has the name ""."""
    found = {}
    for place in [folder, *sorted(folder.glob("*/"))]:
        if (place / "speed.csv").exists():  # ratios to peers, with an environment.json of their own
            continue
        if setting := stored_environment(place) or _BENCHMARK.read(place):
            runs, figure = read_table(place / "runs.csv"), read_table(place / "figure.csv")
            needed = {"instance", "points", "dim", "eps", "method", "repetition", "status"}
            is_drawing = runs is None and figure is not None and not (place / "table.csv").exists()
            if not is_drawing and (runs is None or not needed <= set(runs.columns) or not _is_numeric(runs)):
                raise InputError(f"{place / 'runs.csv'} is missing or damaged")
            found["" if place == folder else place.name] = _Results(setting, runs, figure)
    if not found:
        raise InputError(f"{folder} holds no results of mebmodels")
    return found


def _is_numeric(runs: pd.DataFrame) -> bool:
    figures = runs.columns.intersection([*MEASURES, "points", "dim", "eps"])
    return runs.empty or all(pd.api.types.is_numeric_dtype(runs[name]) for name in figures)


def _as_named(ours: dict[str, _Results], folder: Path, theirs: dict[str, _Results]) -> dict[str, _Results]:
    """Give a single experiment its folder's name, if the other side has several to choose from."""
    return {folder.resolve().name: ours[""]} if list(ours) == [""] and "" not in theirs else ours


def _compared(old: _Results, new: _Results) -> tuple[list[tuple[Any, ...]], list[str]]:
    """Return the lines of one experiment, and remarks on the runs that have no counterpart."""
    if old.runs is None or new.runs is None:
        return list(_drawings_compared(old.figure, new.figure)), []
    cell = ["instance", "points", "dim", "method", "row_eps"]
    key = [*cell, "repetition", "seed", "copy"]
    sides = _with_keys(old.runs, new.runs)
    pairs = sides[0].merge(sides[1], on=key, suffixes=("_before", "_after"))
    own = filter(is_own_measure, old.runs.select_dtypes("number"))
    measures = [name for name in ("eps", *MEASURES, *own) if name in old.runs and name in new.runs]
    lines = [
        (instance, points, dim, runs.eps_after.max(), method, *figure)
        for (instance, points, dim, method, _), runs in pairs.groupby(cell, sort=False, dropna=False)
        for figure in _figures(runs, measures)
    ]
    remarks = []
    for word, side in zip(("before", "after"), sides, strict=True):
        alone = side.merge(pairs[key], how="left", indicator=True).query("_merge == 'left_only'")
        if len(alone):
            names = listed(dict.fromkeys(alone.method))
            remarks.append(f"Made only {word}, and not compared: {counted(len(alone), 'run')} of {names}.")
    return lines, remarks


def _with_keys(old: pd.DataFrame, new: pd.DataFrame) -> list[pd.DataFrame]:
    """Add what pairs the runs. `eps` tells rows apart only where a method has several on an instance."""
    place = ["instance", "points", "dim", "method"]
    both = pd.concat([old.assign(side=0), new.assign(side=1)], ignore_index=True)
    both["several"] = both.groupby([*place, "side"], dropna=False).eps.transform("nunique") > 1
    both["row_eps"] = both.eps.where(both.groupby(place, dropna=False).several.transform("any"))
    both["seed"] = both.get("seed", math.nan)
    both["copy"] = both.groupby([*place, "row_eps", "repetition", "side"], dropna=False).cumcount()
    return [both[both.side == side] for side in (0, 1)]


def _figures(runs: pd.DataFrame, measures: list[str]) -> Iterator[Figure]:
    """Yield each figure of one method on one instance. A run that a clock ended has none but its status."""
    late = [runs[f"status_{side}"].isin(_ON_THE_CLOCK) for side in ("before", "after")]
    statuses = [", ".join(sorted(set(runs[f"status_{side}"]))) for side in ("before", "after")]
    finished = runs[~late[0] & ~late[1]]
    ended = [
        (runs[f"status_{side}"] == "time_limit") & ~late[k] for k, side in enumerate(("after", "before"))
    ]
    if (finished.status_before != finished.status_after).any():
        verdict = "changed"
    elif ended[0].any() != ended[1].any():
        verdict = "slower" if ended[0].any() else "faster"
    else:
        verdict = "same" if len(finished) == len(runs) else "unclear"
    yield "status", statuses[0], statuses[1], len(runs), verdict
    for measure in measures:
        old, new = finished[[f"{measure}_before", f"{measure}_after"]].dropna().to_numpy(float).T
        if len(old):
            judge = _cost_verdict if measure in MACHINE_MEASURES else _figure_verdict
            yield measure, old.mean(), new.mean(), len(old), judge(measure, old, new)


def _figure_verdict(measure: str, old: np.ndarray, new: np.ndarray) -> str:
    """Return "changed" if any one run has, even if the mean has not."""
    if measure in _DERIVED:
        same = np.isclose(old, new, rtol=0.1, atol=2e-9)
    else:
        same = np.isclose(old, new, rtol=_TOLERANCES.get(measure, 2e-5), atol=0)
    return "same" if same.all() else "changed"


def _cost_verdict(measure: str, old: np.ndarray, new: np.ndarray) -> str:
    """Judge times or memory by the ratios of paired runs, since each repetition has its own instance."""
    least = _LEAST_DIFFERENCE.get(measure, 1e-3)
    logs = np.log(np.maximum(new, least / 100) / np.maximum(old, least / 100))
    size, difference = abs(logs.mean()), abs(new.mean() - old.mean())
    if size < math.log(LEAST_RATIO) or difference < least:
        return "noise"
    if len(logs) < 3:
        is_shown = size >= math.log(10) and difference >= 100 * least
    else:
        margin = stats.t.ppf(1 - LEVEL / 2, len(logs) - 1) * logs.std(ddof=1) / math.sqrt(len(logs))
        is_shown = size > margin or (logs * np.sign(logs.mean()) >= math.log(2)).all()
    if not is_shown:
        return "unclear" if len(logs) < 3 else "noise"
    words = ("smaller", "larger") if measure == "memory_mb" else ("faster", "slower")
    return words[bool(logs.mean() > 0)]


def _drawings_compared(old: pd.DataFrame | None, new: pd.DataFrame | None) -> Iterator[tuple[Any, ...]]:
    """Yield a line for each column of a figure that comes from a formula."""
    if old is None or new is None:
        return
    for name in old.select_dtypes("number").columns.intersection(new.select_dtypes("number").columns):
        same = len(old) == len(new) and np.allclose(old[name], new[name], 1e-6, 1e-12, equal_nan=True)
        means = old[name].mean(), new[name].mean()
        yield "figure", None, None, None, "", name, *means, len(new), "same" if same else "changed"


def _changes_of_setting(old: dict[str, Any], new: dict[str, Any]) -> Iterator[str]:
    """Yield what differs in the machine, the code and the user's files behind the runs."""
    before, after = _facts(old), _facts(new)
    differing = [key for key in before if key in after and before[key] != after[key]]
    for kind, name in differing:
        if kind == "setting":
            was, became = (" and ".join(sorted(facts[kind, name])) for facts in (before, after))
            yield f"{name}: {was} before, {became} after."
    if inputs := [name for kind, name in differing if kind == "input"]:
        yield f"Inputs that differ: {listed(inputs)}."


def _facts(setting: dict[str, Any]) -> dict[tuple[str, str], set[str]]:
    facts: dict[tuple[str, str], set[str]] = {}
    batches = setting.get("batches")
    for batch in batches if isinstance(batches, list) and batches else [setting]:
        batch = setting | batch if isinstance(batch, dict) else setting
        named = {name: batch.get(name) for name in ("processor", "system", "threads", "jobs")}
        named["commit"] = str(batch.get("commit") or "")[:7]
        for kind, values in [
            ("setting", named),
            ("setting", batch.get("versions")),
            ("input", batch.get("inputs")),
        ]:
            for name, value in values.items() if isinstance(values, dict) else ():
                if value or kind == "input":
                    facts.setdefault((kind, name), set()).add(str(value))
    return facts


def document(table: pd.DataFrame) -> list[Part]:
    """Return what `diff` found, for a reader: the figures that changed, then the times that did."""
    is_cost = table.measure.isin(MACHINE_MEASURES) | ~table.verdict.isin(["same", "changed"])
    figures, costs = table[~is_cost], table[is_cost]
    changed = figures[figures.verdict == "changed"]
    # The counts come first. A gap or an error is listed only if no radius or count accounts for it.
    rank = dict.fromkeys(("status", *COUNTS, "passes"), 0) | dict.fromkeys(_DERIVED, 2)
    shown = changed.sort_values("measure", key=lambda names: names.map(rank).fillna(1), kind="stable")
    shown = shown[~(shown.measure.isin(_DERIVED) & shown.duplicated(COLUMNS[: COLUMNS.index("measure")]))]
    moved = costs[~costs.verdict.isin(["noise", "unclear"])]
    counts = costs.verdict.value_counts()
    parts: list[Part] = [
        Paragraph(
            f"Of {counted(len(figures), 'figure')} that do not depend on the machine, "
            f"{len(changed) or 'none'} changed."
        ),
        *_listing(shown, with_verdict=False),
    ]
    if len(costs):
        found = [
            f"{counts[word]} {word}" for word in ("slower", "faster", "larger", "smaller") if word in counts
        ]
        found += [f"{counts['noise']} within noise"] if "noise" in counts else []
        if "unclear" in counts:
            found.append(f"{counts['unclear']} unclear, for lack of three finished runs on both sides")
        parts += [Paragraph(f"Times and memory: {'; '.join(found)}."), *_listing(moved, with_verdict=True)]
    return parts + [Bullets(table.attrs["notes"])] * bool(table.attrs["notes"])


def _listing(lines: pd.DataFrame, with_verdict: bool) -> list[Part]:
    if lines.empty:
        return []
    header = [name for name in COLUMNS if name != "runs" and (with_verdict or name != "verdict")]
    header = [name for name in header if name not in ("experiment", "eps") or lines[name].nunique() > 1]
    rows = []
    for line in lines.head(_MOST_SHOWN).to_dict("records"):
        digits = 3 if with_verdict else 12 if _TOLERANCES.get(line["measure"]) else 6
        texts = {name: _text(line[name], digits) for name in ("before", "after")}
        if texts["before"] == texts["after"]:
            texts["after"] += " (single runs differ)"
        rows.append([texts.get(name) or _text(line[name], 12) for name in header])
    more = f"And {len(lines) - _MOST_SHOWN} more, which --format csv lists."
    return [of_texts(header, rows), *[Paragraph(more)] * (len(lines) > _MOST_SHOWN)]


def _text(value: Any, digits: int) -> str:
    if isinstance(value, str):
        return value
    if pd.isna(value):
        return ""
    return str(int(value)) if float(value).is_integer() and abs(value) < 1e15 else f"{value:.{digits}g}"

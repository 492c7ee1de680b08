import argparse
import json
from pathlib import Path

from matplotlib.figure import Figure as Picture

import mebmodels as meb
from experiments.speed import cgal, ellipsoid, exact, footprint, many, modelling, relatives
from experiments.speed.timing import Figure
from mebmodels.kernels.jit import use_compiled
from mebmodels.kernels.threads import thread_count
from mebmodels.plumbing import files, markup
from mebmodels.reporting import markdown
from mebmodels.reporting.document import of_texts
from mebmodels.runner import environment

SECTIONS = {
    function.__name__: function
    for function in (
        *(
            exact.peers,
            cgal.balls,
            exact.passes,
            exact.wide,
            exact.iterations,
            exact.baselines,
            exact.own_steps,
            modelling.models,
        ),
        *(many.groups, many.globe, relatives.estimators, relatives.choices, relatives.growth),
        *(relatives.relatives, ellipsoid.ellipsoid),
        *(footprint.memory, footprint.startup, footprint.reading, footprint.large),
    )
}
OUT = Path(__file__).parents[2] / "results" / "speed"


def main() -> None:
    parser = argparse.ArgumentParser(
        description="Time mebmodels against its peers. A whole run writes results/speed."
    )
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)}; default: all")
    chosen = parser.parse_args().sections
    if unknown := set(chosen) - set(SECTIONS):
        parser.error(f"unknown section {unknown.pop()!r}")
    use_compiled()
    counts, figures = sorted({1, thread_count()}), []
    for section in chosen or SECTIONS:
        for figure in SECTIONS[section](counts):
            figures.append(figure)
            print(
                f"{figure.work} against {figure.peer}, {figure.threads} thread(s): {_outcome(figure)}",
                flush=True,
            )
    if not chosen:
        _write(figures, counts)


def _ratio(ratio: float) -> str:
    return f"{ratio:.2f}" if ratio > 0.5 else f"1/{1 / ratio:.{1 if ratio > 0.01 else 0}f}" if ratio else "0"


def _outcome(figure: Figure) -> str:
    ratio = figure.ours / figure.theirs
    missed = " (missed)" if figure.at_most and ratio > figure.at_most else ""
    cost = (
        f"{1000 * figure.ours:.3g} ms"
        if figure.unit == "s" and figure.ours < 0.9
        else f"{figure.ours:.3g} {figure.unit}"
    )
    return f"{_ratio(ratio)}{missed}, {cost}"


def _write(figures: list[Figure], counts: list[int]) -> None:
    rows: dict[tuple[str, str, float | None], dict[int, Figure]] = {}
    for figure in figures:
        rows.setdefault((figure.work, figure.peer, figure.at_most), {})[figure.threads] = figure
    header = ["work", "against", "target", *(f"{count} thread{'s' * (count > 1)}" for count in counts)]
    lines = [
        [
            work,
            peer,
            f"≤ {_ratio(at_most)}" if at_most else "",
            *(_outcome(by[c]) if c in by else "" for c in counts),
        ]
        for (work, peer, at_most), by in rows.items()
    ]
    setting = {
        "format": 1,
        "commit": environment.commit(),
        "processor": environment.processor(),
        "cores": counts[-1],
        "versions": environment.versions(),
    }
    files.write_text(OUT / "environment.json", json.dumps(setting, indent=2) + "\n")
    files.write_text(OUT / "speed.csv", markup.csv_table(Figure._fields, figures))
    heading = (
        f"# Speed\n\nOur cost over the peer's, then our cost. {setting['processor']}, {counts[-1]} cores. "
        "[The method](../../docs/performance.md)."
    )
    note = "" if any(figure.peer == cgal.PEER for figure in figures) else f" {cgal.LEFT_OUT}"
    files.write_text(OUT / "README.md", f"{heading}{note}\n\n{markdown.text([of_texts(header, lines)])}")
    _plot({key: by for key, by in rows.items() if next(iter(by.values())).unit == "s"}, counts)


def _plot(rows: dict[tuple[str, str, float | None], dict[int, Figure]], counts: list[int]) -> None:
    picture = Picture(figsize=(10, 0.27 * len(rows) + 1.2), layout="constrained")
    ax = picture.subplots()
    for count, marker, color in zip(counts, "oD", ("#E69F00", "#0072B2"), strict=False):
        found = [(by[count].ours / by[count].theirs, y) for y, by in enumerate(rows.values()) if count in by]
        ax.plot(
            *zip(*found, strict=True),
            marker,
            color=color,
            markersize=5,
            label=f"{count} thread{'s' * (count > 1)}",
        )
    targets = [(at_most, y) for y, (_, _, at_most) in enumerate(rows) if at_most]
    ax.plot(*zip(*targets, strict=True), "k|", markersize=11, label="target")
    ax.set_yticks(range(len(rows)), [f"{work}  vs  {peer}" for work, peer, _ in rows], fontsize=8)
    ax.set(xscale="log", xlabel="our time / the peer's (left is faster)", ylim=(len(rows), -1))
    ax.grid(alpha=0.3)
    ax.legend(loc="upper right")
    meb.plots.save(picture, OUT / "speed.png")


if __name__ == "__main__":
    main()

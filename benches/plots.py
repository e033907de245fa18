"""Draws the simulation beside laboratory measurements, for docs/validation.md."""

from dataclasses import dataclass

from matplotlib.figure import Figure

from frames import ROOT, Floats


@dataclass
class Comparison:
    title: str
    simulated: tuple[Floats, Floats]
    measured: tuple[Floats, Floats]
    time_label: str


def draw(name: str, source: str, comparisons: list[Comparison]) -> None:
    """Draws the comparisons two to a row, as docs/NAME.png."""
    rows = len(comparisons) // 2
    figure = Figure(figsize=(9, 3 * rows), layout="constrained")
    for index, one in enumerate(comparisons, start=1):
        axes = figure.add_subplot(rows, 2, index, title=one.title, xlabel=one.time_label)
        is_sparse = len(one.measured[0]) < 50
        axes.plot(*one.measured, "o" if is_sparse else "-", color="black", markersize=4, linewidth=1, label=source)
        axes.plot(*one.simulated, color="tab:blue", linewidth=2, label="Outpour")
        axes.set_xlim(0, one.simulated[0][-1])
        highest = one.measured[1][one.measured[0] <= one.simulated[0][-1]].max()
        axes.set_ylim(0, 1.1 * max(highest, one.simulated[1].max()))
        axes.grid(alpha=0.3)
    figure.axes[0].legend()
    figure.savefig(ROOT / "docs" / f"{name}.png", dpi=90)

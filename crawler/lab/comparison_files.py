"""Comparisons as CSV, JSON and plots."""

import csv
import json
import re
from dataclasses import asdict
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes

from crawler.lab.comparison import Comparison
from crawler.lab.plotting import plot
from crawler.strategies import STRATEGIES
from crawler.text import csv_cell, printable


def write_files(comparisons: dict[str, Comparison], folder: Path) -> None:
    everything = [{"graph": name, **asdict(comparison)} for name, comparison in comparisons.items()]
    (folder / "compare.json").write_text(json.dumps(everything, indent=1), encoding="utf-8")
    for part, file in (("costs", "compare.csv"), ("promises", "stopping.csv")):
        rows = [{key: one[key] for key in ("graph", "k", "prices")} | row for one in everything for row in one[part]]
        _write_csv(folder / file, rows)
    for number, (name, comparison) in enumerate(comparisons.items(), 1):
        stem = re.sub(r"[^\w-]+", "-", Path(name).name.removesuffix(".gz").removesuffix(".txt"))[:60].strip("-")
        title = (
            f"{printable(Path(name).name)}: top {comparison.k}, {comparison.prices} prices, {comparison.trials} trials"
        )
        with plot(folder / f"recall-{number}-{stem}.png", title) as (panel,):
            _draw_curves(panel, comparison)


def _draw_curves(panel: Axes, comparison: Comparison) -> None:
    colours = {name: f"C{number}" for number, name in enumerate(STRATEGIES)}
    for name, curve in comparison.curves.items():
        width = 2.5 if name == "auto" else 1.3
        panel.plot(comparison.budgets[: len(curve)], curve, label=name, color=colours[name], linewidth=width)
    for stop in comparison.promises:
        if stop.measure == "recall":
            label = f"{stop.strategy} {stop.rule}"
            panel.plot(stop.requests, stop.delivered, "o", color=colours[stop.strategy], label=label)
    panel.set(xscale="log", xlabel="requests", ylabel="mean recall", ylim=(0, 1.03))
    panel.legend(loc="upper left")


def _write_csv(path: Path, rows: list[dict[str, Any]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(rows[0])
        for row in rows:
            # A rule is written as its flag, whose dashes a spreadsheet would take for a formula.
            row |= {"rule": row["rule"].lstrip("-")} if "rule" in row else {}
            writer.writerow(csv_cell(value) if isinstance(value, str) else value for value in row.values())

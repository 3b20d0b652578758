"""Comparisons as CSV, JSON and plots."""

import csv
import json
import re
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from crawler.lab.comparison import Comparison
from crawler.lab.plotting import band, line, plot, point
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
        settings = f"top {comparison.k}, --prices {comparison.prices}, {comparison.trials} trials"
        title = f"{printable(Path(name).name)}: {settings}"
        with plot(folder / f"recall-{number}-{stem}", title, wider=2) as (panel,):
            _draw_curves(panel, comparison)


def _draw_curves(panel: Axes, comparison: Comparison) -> None:
    numbers = {name: number for number, name in enumerate(STRATEGIES)}
    for name, curve in comparison.curves.items():
        budgets, means, errors = comparison.budgets[: len(curve)], np.array(curve), comparison.curve_errors[name]
        panel.fill_between(budgets, (means - errors).clip(0), (means + errors).clip(0, 1), **band(numbers[name]))
        panel.plot(budgets, means, label=name, linewidth=2.5 if name == "auto" else 1.5, **line(numbers[name]))
    for stop in comparison.promises:
        if stop.measure == "recall":
            error = stop.delivered_error
            spread = [[min(error, stop.delivered)], [min(error, 1 - stop.delivered)]]
            label, style = f"{stop.strategy} {stop.rule}", point(numbers[stop.strategy])
            panel.errorbar(stop.requests, stop.delivered, spread, stop.requests_error, label=label, **style)
    panel.set(xscale="log", xlabel="requests", ylabel="mean recall, with its 95% interval", ylim=(0, 1.03))
    panel.legend(loc="upper left", bbox_to_anchor=(1, 1))


def _write_csv(path: Path, rows: list[dict[str, Any]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(rows[0])
        for row in rows:
            # A rule is written as its flag, whose dashes a spreadsheet would take for a formula.
            row |= {"rule": row["rule"].lstrip("-")} if "rule" in row else {}
            writer.writerow(csv_cell(value) if isinstance(value, str) else value for value in row.values())

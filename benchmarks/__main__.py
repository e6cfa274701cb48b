"""Run the benchmarks and print Markdown: `python -m benchmarks [SECTION ...]`."""

import argparse
import os
import platform
from importlib.metadata import version
from itertools import chain

from threadpoolctl import threadpool_limits

from garchcheck.core.parallel import alone

from . import (
    accuracy,
    desk,
    extended_models,
    forecasts,
    hardware,
    likelihoods,
    overhead,
    peers,
    portfolios,
    refits,
    risk,
    scale,
    searches,
    validations,
    wait,
)

SECTIONS = {
    "wait": wait.wait,
    "morning": desk.morning,
    "many": desk.many,
    "wide": desk.wide,
    "draws": peers.draws,
    "fit": peers.fit,
    "likelihood-fit": peers.likelihoods,
    "battery": peers.battery,
    "workers": overhead.workers,
    "orchestration": overhead.orchestration,
    "startup": overhead.startup,
    "growth": scale.growth,
    "other-growth": scale.other_growth,
    "memory": scale.memory,
    "hardware": hardware.passes,
    "refits": accuracy.refits,
    "family-refits": refits.families,
    "flat": refits.flat,
    "optimum": accuracy.optimum,
    "extended-optimum": extended_models.optimum,
    "likelihood-optimum": likelihoods.optimum,
    "coverage": likelihoods.coverage,
    "searches": searches.real,
    "search-cost": searches.cost,
    "search-bound": searches.bounded,
    "panel": forecasts.closes,
    "panel-measures": forecasts.measures,
    "combination-cost": forecasts.cost,
    "portfolios": portfolios.accuracy,
    "portfolio-cost": portfolios.cost,
    "dcc": portfolios.peer,
    "validation": validations.rates,
    "validation-cost": validations.cost,
    "comparison-size": validations.comparison,
    "backtest": risk.speed,
    "backtest-refits": risk.accuracy,
    "backtest-size": risk.size,
    "backtest-power": risk.power,
    "risk-coverage": risk.coverage,
}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("sections", nargs="*", help=f"of {', '.join(SECTIONS)} (default: all)")
chosen = parser.parse_args().sections or list(SECTIONS)
if unknown := set(chosen) - set(SECTIONS):
    parser.error(f"unknown section {', '.join(unknown)}")

os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "ERROR")
packages = ", ".join(f"{name} {version(name)}" for name in ("numba", "numpy", "arch", "scivol"))
print(f"{hardware.processor()}; Python {platform.python_version()}, {packages}")
with threadpool_limits(1), alone():
    for name in chosen:
        print(f"\n### {name}\n\n{SECTIONS[name].__doc__}\n")
        rows = SECTIONS[name]()
        header = next(rows)
        for row in chain([header, ["---"] * len(header)], rows):
            print(f"| {' | '.join(row)} |", flush=True)

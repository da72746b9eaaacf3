"""Prints the tables of docs/benchmarks.md. Run it on an idle machine:

python -m tests.benchmarks [SECTION ...]
"""

import argparse
import importlib
import os
from pathlib import Path

# As the application does, before numpy loads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# An installed copy has its bytecode; without it every launch would compile the source.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

SECTIONS = ("accuracy", "new_day", "levels", "resilience", "speed", "scale", "paper")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(SECTIONS))
    parser.add_argument("--data", type=Path, default=Path(__file__).parents[3] / "shared" / "data")
    options = parser.parse_args()
    if unknown := set(options.sections) - set(SECTIONS):
        parser.error(f"no such section: {', '.join(unknown)}")
    if not (options.data / "chicago").is_dir():
        parser.error(f"{options.data} has no chicago folder; name the data with --data")
    for section in options.sections or SECTIONS:
        importlib.import_module(f"tests.benchmarks.{section}").main(options)


main()

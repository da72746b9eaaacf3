"""The commands and their flags."""

from argparse import ArgumentParser, Namespace, RawDescriptionHelpFormatter
from dataclasses import asdict
from pathlib import Path

from nmi_desktop import __version__
from nmi_desktop.reconstruction import RECONSTRUCTORS
from nmi_desktop.reconstruction.ignnk.settings import IGNNK_PRESETS, IGNNK_RANGES, IgnnkSettings
from nmi_desktop.selection import SELECTORS
from nmi_desktop.traffic.display_units import UNITS

_SUMMARIES = {
    "inspect": "describe a dataset",
    "run": "choose sensors and estimate the other links",
    "sweep": "error against budget, for several methods",
    "sensitivity": "vary the NMI selector's bins, lag, gamma and alpha",
    "stress": "the cost of noise, missing readings and failed sensors",
    "estimate": "estimate the network from a project and field readings",
    "report": "write a project's report as PDF",
}


def parse(arguments: list[str]) -> Namespace:
    """Anything that does not start with a command opens the window."""
    if not arguments or arguments[0] not in _SUMMARIES:
        return _window_parser().parse_args(arguments, Namespace(command="window", units="metric"))
    command, *flags = arguments
    return parser_of(command).parse_args(flags, Namespace(command=command, units="metric"))


def parser_of(command: str) -> ArgumentParser:
    parser = ArgumentParser(
        f"nmi-desktop {command}", description=_SUMMARIES[command], allow_abbrev=False
    )
    if command in ("estimate", "report"):
        _add_project(parser, command)
    else:
        _add_dataset(parser)
    if command == "inspect":
        parser.add_argument("--json", action="store_true", help="print JSON")
    elif command == "report":
        parser.add_argument("--out", type=Path, required=True, metavar="FILE.pdf")
    else:
        parser.add_argument(
            "--out", type=Path, required=True, metavar="DIR", help="for the results"
        )
    if command in ("run", "report"):
        parser.add_argument("--units", choices=list(UNITS), default="metric", help="(metric)")
    if command in ("run", "sweep", "sensitivity", "stress"):
        _add_study(parser, command)
        _add_scenario(parser)
    return parser


def _window_parser() -> ArgumentParser:
    listing = "\n".join(f"  {command:<13}{summary}" for command, summary in _SUMMARIES.items())
    parser = ArgumentParser(
        "nmi-desktop",
        usage="%(prog)s [DATASET | PROJECT]\n       %(prog)s COMMAND ...",
        description="Decide where traffic sensors go. With no argument, opens the demo city.",
        epilog=f"commands (each takes --help):\n{listing}",
        formatter_class=RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"NMI Desktop {__version__}")
    _add_dataset(parser)
    _add_scheduler(parser)
    return parser


def _add_dataset(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("dataset", nargs="?", metavar="DATASET", help="a folder, a project, 'demo-days' or 'demo'")
    add("--network", type=Path, metavar="FILE", help="the network, in place of a folder")
    add("--traffic", type=Path, nargs="+", action="extend", default=[], metavar="FILE")
    _add_choices(parser)


def _add_choices(parser: ArgumentParser) -> None:
    parser.add_argument("--choices", type=Path, metavar="FILE", help="saved import choices")


def _add_scheduler(parser: ArgumentParser) -> None:
    parser.add_argument("--scheduler", metavar="ADDRESS", help="a trusted Dask cluster for studies")


def _add_project(parser: ArgumentParser, command: str) -> None:
    parser.add_argument("project", type=Path, metavar="PROJECT", help="a .nmiproj file")
    parser.add_argument("--scenario", metavar="NAME", help="default: the one that was open")
    if command == "estimate":
        parser.add_argument("readings", nargs="+", metavar="READINGS", help="files or a folder")
        _add_choices(parser)


def _add_study(parser: ArgumentParser, command: str) -> None:
    add = parser.add_argument
    add("--scenario", metavar="NAME", help="of a project: start from this scenario's settings")
    if command in ("run", "sweep"):
        add("--test-on", metavar="DATASET", help="also score on other days of the same network")
    if command in ("sweep", "sensitivity"):
        add("--budgets", nargs="+", metavar="BUDGET", help="such as 1%%,3%%; default: the paper's")
        _add_scheduler(parser)
    if command == "sweep":
        add("--methods", nargs="+", metavar="METHOD", help="such as nmi+kriging,pca+pca")
        add("--target", type=float, metavar="X", help="find the fewest sensors for this joint RMSE")
    if command == "sensitivity":
        add("--tune", action="store_true", help="also tune the settings for --budget")
    if command == "stress":
        add("--trials", type=int, default=10, metavar="N", help="per level of fault (10)")


def _add_scenario(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("scenario (the defaults are the paper's)").add_argument
    add("--budget", help="a share of the links or a number of sensors (3%%)")
    add("--selector", choices=list(SELECTORS), help="(nmi; with no traffic, stratified)")
    add(
        "--reconstructor",
        choices=[*RECONSTRUCTORS, "none"],
        help="(ignnk; with no traffic, scaling)",
    )
    add("--bins", type=int, metavar="N", help="quantile bins for density and for flow (4)")
    add("--max-lag", type=int, metavar="N", help="in intervals (1)")
    add("--gamma", type=float, metavar="X", help="weight of link importance (0.01)")
    add("--alpha", type=float, metavar="X", help="penalty for redundancy (0.005)")
    add("--seed", type=int, metavar="N", help="(0)")
    add(
        "--block",
        type=int,
        metavar="N",
        help="the paper's split, in blocks of N intervals, not by whole days",
    )
    add("--split", type=Path, metavar="CSV", help="your own split: time, subset")
    add(
        "--regions",
        metavar="N | FILE",
        help="N regions to find; polygons or a table of link_id, region; or a link attribute",
    )
    add(
        "--phases",
        metavar="TOTALS",
        help="running totals: 1%%,2%%,3%%, counts, or with --money sums",
    )

    add = parser.add_argument_group("constraints (lists have a link_id column)").add_argument
    add("--keep", type=Path, metavar="CSV", help="sensors that exist already")
    add("--exclude", type=Path, metavar="CSV", help="links that may not have a sensor")
    add("--sensors", type=Path, metavar="CSV", help="score these in place of a selector's")
    add("--min-spacing", type=float, metavar="METRES", help="between sensors")
    add("--money", type=float, metavar="X", help="a budget in money, in place of --budget")
    add("--costs", type=Path, metavar="CSV", help="link_id, cost")
    add("--default-cost", type=float, metavar="X", help="for the other links (1)")

    add = parser.add_argument_group("IGNNK").add_argument
    add("--preset", choices=list(IGNNK_PRESETS), help="a set of the settings below (paper)")
    for name, default in asdict(IgnnkSettings()).items():
        flag, metavar = "--" + name.replace("_", "-"), "N" if type(default) is int else "X"
        meaning = IGNNK_RANGES[name][0].removeprefix("The ")
        add(flag, type=type(default), metavar=metavar, help=f"{meaning} ({default})")

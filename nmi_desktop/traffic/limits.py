"""The largest input that is accepted. Readers check before they allocate."""

from nmi_desktop.traffic.errors import InputError

MAX_LINKS = 55_000
MAX_INTERVALS = 50_000
MAX_VALUES = 100_000_000  # links × intervals


def check_size(source: str, links: int, intervals: int = 0) -> None:
    if links > MAX_LINKS:
        raise InputError(
            f"{source} has {links:,} links; the limit is {MAX_LINKS:,}. "
            "Cut the network to the study area."
        )
    if intervals > MAX_INTERVALS:
        raise InputError(
            f"{source} has {intervals:,} intervals; the limit is {MAX_INTERVALS:,}. "
            "Use fewer days or a longer interval."
        )
    if links * intervals > MAX_VALUES:
        raise InputError(
            f"{source} has {links:,} links × {intervals:,} intervals; the limit is "
            f"{MAX_VALUES:,} values. Use a smaller area, fewer days or a longer interval."
        )

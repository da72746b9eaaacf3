"""DTALite's td_link_performance.csv."""

import re
from dataclasses import replace

from nmi_desktop.formats.reading import Reading
from nmi_desktop.formats.text.files import Source
from nmi_desktop.formats.text.headers import plain_name
from nmi_desktop.formats.text.layout import Head
from nmi_desktop.formats.text.tables import read_rows
from nmi_desktop.formats.traffic import long_table
from nmi_desktop.formats.traffic.recording import Recording
from nmi_desktop.formats.units import Unit
from nmi_desktop.traffic.errors import InputError

_UNITS = {"flow": Unit("count", "link"), "density": Unit("veh/km", "lane")}


def recognise(head: Head) -> bool:
    first = dict(zip(map(plain_name, head.header[:40]), head.first_row, strict=False))
    return "volume" in first and bool(re.match(r"\d{4}[\d:.]*_\d{4}", first.get("timeperiod", "")))


def is_static(head: Head) -> bool:
    """The assignment's link_performance.csv, which has one row per link and no density."""
    return recognise(head) and not any(plain_name(h).startswith("density") for h in head.header)


def static_output(name: str) -> InputError:
    return InputError(
        f"{name} is a static assignment and has no density. Use DTALite's "
        "td_link_performance.csv, which its simulation writes."
    )


def read(source: Source, reading: Reading) -> Recording:
    table = read_rows(source, reading)
    roles = table.roles("columns", reading)
    if "density" not in roles:
        raise static_output(table.name)
    fixed = {"time": table.require("time_period"), "flow": table.require("volume")}
    kept = ("link_id", "from_node", "to_node", "density", "geometry", "lanes", "length")
    roles = {role: roles[role] for role in kept if role in roles} | fixed
    return replace(long_table.from_table(table, roles, reading, _UNITS), output="dtalite")

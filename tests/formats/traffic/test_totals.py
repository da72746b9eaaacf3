"""A word for a total is known wherever it stands."""

import numpy as np
import pytest

from tests.formats import samples as s

NAN = np.nan
# The header, the row of each hour, a last row, and the flow of the link 12.
TABLES = {
    "a direction": ("link,time,dir,count", "12,{h}:00,{word},900\n007,{h}:00,E,600", "", NAN),
    "a heading": ("link,time,{word}", "12,{h}:00,900", "", 900),
    "among classes": ("link,time,cars,{word},trucks", "12,{h}:00,800,900,100", "", 900),
    "a footer": ("time,007,12", "{h}:00,600,900", "{word},1200,1800", 900),
}


@pytest.mark.parametrize("place", TABLES)
def test_in_any_language(tmp_path, place):
    header, row, footer, flow = TABLES[place]
    for word in ("Total", "Totalt", "Totaal", "Totale", "Sum", "Summe", "Gesamt", "Insgesamt"):
        lines = [header, row.replace("{h}", "6"), row.replace("{h}", "7"), footer]
        files = {"counts.csv": "\n".join(lines).format(word=word)}
        dataset = s.load(s.roads(tmp_path, files))
        np.testing.assert_array_equal(dataset.flow[:, 1], [flow, flow], word)

import runpy
from importlib import metadata
from pathlib import Path

import pytest
import shapely
import shiboken6

notices = runpy.run_path(str(Path(__file__).parents[2] / "packaging" / "notices.py"))["notices"]


def install(site, name, licence, files=()):
    info = f"{name}-1.0.dist-info"
    files = {f"{name}/__init__.py": b"", **dict(files)}
    files[f"{info}/METADATA"] = f"Name: {name}\nVersion: 1.0\n{licence}\n".encode()
    files[f"{info}/RECORD"] = "".join(f"{path},,\n" for path in files).encode()
    for path, content in files.items():
        (site / path).parent.mkdir(parents=True, exist_ok=True)
        (site / path).write_bytes(content)
    return str(site / name / "__init__.py")


def collected(site, *bundled):
    return notices(bundled, metadata.distributions(path=[str(site)]), [site])


def test_only_what_is_bundled_is_listed_with_all_its_texts(tmp_path):
    files = {
        "maps-1.0.dist-info/licenses/third/terms.md": b"Terms of a part",
        "maps/data/COPYING": "© Søren".encode("latin-1"),
        "maps/licenses.py": b"import code",
    }
    maps = install(tmp_path, "maps", "License-Expression: MIT", files)
    install(tmp_path, "builder", "License: GPL", {"builder/LICENSE": b"Terms of the builder"})
    text = collected(tmp_path, maps)
    for expected in ("maps 1.0", "Licence: MIT", "Terms of a part", "© Søren", "PYTHON SOFTWARE"):
        assert expected in text
    assert "builder" not in text and "import code" not in text


def test_no_bundle_is_built_without_a_licence_that_it_needs(tmp_path):
    with pytest.raises(SystemExit, match="bare states no licence"):
        collected(tmp_path, install(tmp_path, "bare", ""))
    qt = install(tmp_path, "qt", "License: LGPL-3.0-only OR GPL-2.0-only")
    (tmp_path / "LGPL-3.txt").write_text("The lesser terms")
    with pytest.raises(SystemExit, match=r"Save it as .*\bGPL-3\.txt"):
        collected(tmp_path, qt)
    (tmp_path / "GPL-3").write_text("The general terms")
    text = collected(tmp_path, qt)
    assert "The lesser terms" in text and "The general terms" in text


def test_a_real_package_brings_the_notice_of_the_library_inside_it():
    assert "LICENSE_GEOS" in notices([shapely.__file__], [metadata.distribution("shapely")])


def test_qt_brings_the_lgpl_and_the_gpl_on_any_system():
    text = notices([shiboken6.__file__], [metadata.distribution("shiboken6")])
    assert "GNU LESSER GENERAL PUBLIC LICENSE" in text and "GNU GENERAL PUBLIC LICENSE" in text


def test_the_icon_font_brings_its_own_licence():
    package = metadata.distribution("qtawesome")
    text = notices([package.locate_file("qtawesome/__init__.py")], [package])
    assert "Apache License" in text.partition("Material Design Icons")[2]

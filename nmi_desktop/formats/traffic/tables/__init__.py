"""Measured traffic: `long_table`, `wide_table`, `volume_table` and PeMS, and their steps."""

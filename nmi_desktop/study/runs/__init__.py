"""Fitting a scenario, applying it to any day, and scoring it."""

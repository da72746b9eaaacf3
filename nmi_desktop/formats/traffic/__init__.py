"""Readers (`simulators`, `tables`) give recordings, and `assembly` makes a dataset of them."""

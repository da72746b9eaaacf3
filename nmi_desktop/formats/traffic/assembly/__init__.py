"""The steps from recordings to a dataset, which all formats share. Start at `pipeline`."""

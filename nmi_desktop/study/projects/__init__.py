"""What users keep: a dataset with its days, scenarios and results."""

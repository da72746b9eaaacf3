"""Studies of many runs: budget sweep, sensitivity and stress, here or on a cluster."""

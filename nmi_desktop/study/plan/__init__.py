"""What is asked for: a scenario, and the sensors that it leads to."""

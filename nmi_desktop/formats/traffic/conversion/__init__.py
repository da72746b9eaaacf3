"""From a recording's quantities and units to flow and density. Start at `flow_density`."""

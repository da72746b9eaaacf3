"""The map with its tools, its time bar and its list of layers."""

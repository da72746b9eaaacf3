"""One module per kind of simulator output."""

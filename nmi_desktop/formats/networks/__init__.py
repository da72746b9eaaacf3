"""One module per network format. Each has `read(source, context) -> Network`."""

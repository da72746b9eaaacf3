"""Finding an import's files and telling the format of each. Start at `scanning`."""

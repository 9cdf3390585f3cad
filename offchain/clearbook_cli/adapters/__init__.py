"""Each venue's own flags and output."""

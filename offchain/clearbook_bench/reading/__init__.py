"""`bench reading`: how fast order files are read."""

"""How `run` turns its flags into a player, and shows what came of the file."""

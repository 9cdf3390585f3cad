"""`bench batch`, and the batch exchange in `bench close`."""

"""Finding prices at which every token's supply meets its demand, in floating point."""

"""`bench`: the measurements behind every figure in the docs."""

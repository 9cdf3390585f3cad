"""The measurements behind every figure in the docs, as `clearbook bench` runs them."""

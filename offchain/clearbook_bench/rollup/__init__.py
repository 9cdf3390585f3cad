"""`bench rollup`: what the rollup costs on L1, and how fast orders reach an asserted root."""

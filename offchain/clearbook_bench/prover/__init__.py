"""`bench prover`: how fast the prover is, and how often it finds an equilibrium."""

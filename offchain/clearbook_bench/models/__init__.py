"""`bench models`: the optimisation models on the sizes of Walther's Tables 1 and 2."""

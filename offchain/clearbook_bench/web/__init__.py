"""`bench web`: how soon the market page shows things, and what its viewers cost the node."""

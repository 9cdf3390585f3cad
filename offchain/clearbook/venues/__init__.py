"""The protocol that every venue follows, its registry, and a package for each venue."""

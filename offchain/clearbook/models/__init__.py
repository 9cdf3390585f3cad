"""Each venue's rules in plain Python: previews for users, and the oracle for the contracts' tests."""

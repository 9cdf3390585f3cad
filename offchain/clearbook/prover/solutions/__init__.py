"""A solved batch for people and programs: its prices and fills, its JSON, and the reasons for each."""

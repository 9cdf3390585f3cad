"""A market's whole record: its closed rounds, what each close cost, and rows that turn into tables."""

"""What every venue shares in playing an order file in rounds: the clock, carry-over, and the results."""

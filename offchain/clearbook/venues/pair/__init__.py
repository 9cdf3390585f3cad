"""What the clients of markets in one pair share."""

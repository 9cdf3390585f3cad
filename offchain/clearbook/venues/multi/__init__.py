"""What the clients of markets in many tokens share."""

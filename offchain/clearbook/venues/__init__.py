"""One client for each venue, on the plumbing that they share."""

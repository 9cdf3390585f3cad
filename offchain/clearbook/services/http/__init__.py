"""The HTTP server that the services share."""

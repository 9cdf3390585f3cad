"""The relay: it takes signed messages over HTTP, and sends them in bundles."""

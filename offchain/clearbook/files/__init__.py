"""From the bytes of a file to orders: one pipeline, and a small module for each format."""

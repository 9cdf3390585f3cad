"""What keeps false roots out and true ones in. It runs on a thread of its own, and waits for no other part."""

"""The commands. What differs between venues is in the adapters."""

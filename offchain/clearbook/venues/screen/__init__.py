"""A market as the page shows it and trades on it. Each venue's package has a `Screen`, which alone knows its rules."""

"""Programs that run unattended."""

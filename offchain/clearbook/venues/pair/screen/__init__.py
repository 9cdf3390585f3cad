"""What the screens of the single-pair venues share."""

"""What the screens of the multi-token venues share."""

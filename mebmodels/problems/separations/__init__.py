"""What hull distances and margins share."""

"""What ellipsoids, their cuts and their unions share."""

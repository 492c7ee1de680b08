"""The algorithms of a confined centre, a ball with outliers and the smallest ellipsoid."""

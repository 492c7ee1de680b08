"""The parts of the minimum-volume ellipsoid: its coordinates, its bounds and its result."""

"""The parts of the ball with outliers."""

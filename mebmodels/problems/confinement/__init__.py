"""The parts of the ball whose centre is kept in a region."""

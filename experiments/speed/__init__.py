"""The speed benchmark: `make bench`, or `python -m experiments.speed [SECTION]...` from the checkout."""

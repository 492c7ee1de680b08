"""Points in the feature space of a kernel: their distances, and the view that a method gets of them."""

"""One CVXPY formulation a file. Each takes scaled data by name, from `Scaled.arrays`."""

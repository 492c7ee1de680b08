"""One CVXPY formulation a file. Each takes scaled data by name: `points`, `radii`, `weights`."""

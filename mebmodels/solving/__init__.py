"""From a problem and a method to a certified result: the driver, method strings, CVXPY and comparisons."""

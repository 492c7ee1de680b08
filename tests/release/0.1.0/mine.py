def box_center(X, eps):
    return (X.min(axis=0) + X.max(axis=0)) / 2

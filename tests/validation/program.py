"""A solver as a program, in plain Python: program.py INPUT EPS [FAULT]."""

import math
import sys

with open(sys.argv[1]) as file:
    rows = [[float(cell) for cell in line.split(",")] for line in file]
eps = float(sys.argv[2])
points = [[a - b for a, b in zip(row, rows[0], strict=True)] for row in rows]
weights, center = {0: 1.0}, points[0]
while True:
    squares = [math.dist(point, center) ** 2 for point in points]
    far, near = squares.index(max(squares)), min(weights, key=squares.__getitem__)
    if squares[far] <= (1 + eps) ** 2 * sum(weight * squares[row] for row, weight in weights.items()):
        break
    amount = min(
        (squares[far] - squares[near]) / 2 / math.dist(points[far], points[near]) ** 2, weights[near]
    )
    center = [c + amount * (a - b) for c, a, b in zip(center, points[far], points[near], strict=True)]
    weights[far] = weights.get(far, 0) + amount
    weights[near] -= amount
    weights = {row: weight for row, weight in weights.items() if weight > 0}
center = [a + b for a, b in zip(center, rows[0], strict=True)]
print(*center)
print(max(math.dist(row, center) for row in rows) ** (2 if "squared" in sys.argv[3:] else 1))

"""Other people's solvers: finding them, calling them, and reading their answers.

Nothing here imports Numba or pandas, so a worker that a solver has crashed starts again quickly.
"""

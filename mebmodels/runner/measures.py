"""The names of what a run measures."""

COUNTS = (
    "iterations",
    "core_size",
    "kept",
    "solver_iterations",
    "cg_iterations",
    "preconditioner_rank",
    "last_run_iterations",
    "solver_runs",
)
SIZES = ("variables", "constraints", "cones", "nonzeros")  # of the program that a general solver is handed
MACHINE_MEASURES = ("seconds", "compile_seconds", "time_ratio", "memory_mb")
MEASURES = (
    "radius",
    "objective",
    "lower_bound",
    "gap",
    "error",
    "kept_percent",
    "tau",
    "mu_star",
    "last_attempt",
    *COUNTS,
    *SIZES,
    *MACHINE_MEASURES,
    "passes",
)
# All else that a run's record or its line in runs.csv may hold.
_RESERVED = {
    *("instance", "points", "dim", "eps", "method", "repetition", "seed", "status", "takes", "varied"),
    *("processor", "message", "batch", "exact_radius", "exact_objective", "reference_gap", "dual_from"),
    *("curve", "curve_passes", "numbers", "inputs", "threads", "date", "commit", "jobs", "untimed"),
    *("cut_short", "lost_weights"),
}


def is_own_measure(name: str) -> bool:
    """Whether this name is free for a number that a method yields."""
    return name not in MEASURES and name not in _RESERVED

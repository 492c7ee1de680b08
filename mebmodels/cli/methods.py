from mebmodels import registry
from mebmodels.cli.output import print_table


def methods() -> None:
    """List the methods, the problems that each takes, its guarantee and its source."""
    table = registry.methods()
    print_table(list(table.columns), table.to_numpy().tolist())

"""Install this checkout, with the extras named, into the running Python; without ECOS if it must."""

import re
import subprocess
import sys
import tomllib
from pathlib import Path

PROJECT = tomllib.loads(Path("pyproject.toml").read_text("utf-8"))["project"]


def pip_install(*words: str) -> bool:
    return subprocess.run([sys.executable, "-m", "pip", "install", "--quiet", *words]).returncode == 0


def requirements(extra: str) -> list[str]:
    found = []
    for requirement in PROJECT["optional-dependencies"][extra]:
        own = re.fullmatch(r"mebmodels\[(.*)\]", requirement)
        found += [line for name in own[1].split(",") for line in requirements(name)] if own else [requirement]
    return found


def main(extras: list[str]) -> bool:
    if pip_install("--editable", f".[{','.join(extras)}]" if extras else "."):
        return True
    print("\nTrying again without ECOS, which needs a C compiler here. Clarabel takes its place.", flush=True)
    wanted = [*PROJECT["dependencies"], *(line for extra in extras for line in requirements(extra))]
    others = [requirement for requirement in wanted if not requirement.startswith("ecos")]
    return pip_install(*others) and pip_install("--no-deps", "--editable", ".")


if __name__ == "__main__":
    sys.exit(not main(sys.argv[1:]))

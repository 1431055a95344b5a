"""Print the lowest version that pyproject.toml allows of all that a user can install, for pip."""

import re
import tomllib
from pathlib import Path

#: These extras are for working on the package.
TOOLS = {"test", "lint", "benchmark"}


def lowest(requirement: str) -> str:
    if not (found := re.fullmatch(r"([\w.-]+)>=([\w.]+)(,<[\w.]+)?", requirement)):
        raise SystemExit(f"pyproject.toml: write {requirement!r} as NAME>=LOWEST[,<BOUND]")
    return f"{found[1]}=={found[2]}"


def main() -> None:
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
    extras = (
        group for name, group in project["optional-dependencies"].items() if name not in TOOLS
    )
    for group in project["dependencies"], *extras:
        print(*map(lowest, group), sep="\n")


if __name__ == "__main__":
    main()

#!/usr/bin/env python3
"""Fails if files of the library import each other in a circle, or if one of them names clap.

A folder's mod.rs and the files under it count as one where they meet.
"""

import re
import sys
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

Module = tuple[str, ...]
SOURCE = Path(__file__).resolve().parent.parent / "src"


def paths(tree: str) -> Iterator[list[str]]:
    """The paths of a `use` such as `a::{b, c::{d, e}}`."""
    while inner := re.search(r"([\w:]*)\{([^{}]*)\}", tree):
        spread = ",".join(inner[1] + item.strip() for item in inner[2].split(",") if item.strip())
        tree = tree[: inner.start()] + spread + tree[inner.end() :]
    return (path.split()[0].split("::") for path in tree.split(","))


def imports(own: Module, text: str, modules: set[Module]) -> Iterator[Module]:
    code = text.split("#[cfg(test)]\nmod tests {")[0]
    for tree in re.findall(r"\buse ((?:crate|super)::[^;]+);", code):
        for path in paths(tree):
            ups = path.count("super")
            found = (*own[:-ups], *path[ups:]) if ups else tuple(path[1:])
            while found and found not in modules:
                found = found[:-1]
            if found != own[: len(found)] and own != found[: len(own)]:
                yield found


def main() -> None:
    texts: dict[Module, str] = {}
    for file in SOURCE.rglob("*.rs"):
        parts = file.relative_to(SOURCE).with_suffix("").parts
        if parts[0] != "bin":
            texts[parts[:-1] if parts[-1] == "mod" else parts] = file.read_text()
    if users := ["/".join(module) for module, text in texts.items() if re.search(r"\bclap", text)]:
        sys.exit(f"the library names clap: {users}")
    graph = {own: set(imports(own, text, set(texts))) for own, text in texts.items()}
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as circle:
        sys.exit("a circle of imports: " + " <- ".join("/".join(module) for module in circle.args[1]))


if __name__ == "__main__":
    main()

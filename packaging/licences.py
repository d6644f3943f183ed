#!/usr/bin/env python3
"""Prints the licences of all that is linked into the lfmap binary and module, each text once."""

import argparse
import json
import re
import subprocess
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

# xz's GPL texts cover its scripts, which are not linked.
LICENCE_FILE = re.compile(r"(un)?licen[cs]e(?!.*\.sh$)|copying(?!\.L?GPL)|copyright|notice", re.IGNORECASE)
GLIBC_FILES = ("/usr/share/doc/libc6-dev/copyright", "/usr/share/common-licenses/LGPL-2.1")
RULE = "=" * 80


def output(command: str) -> str:
    return subprocess.run(command.split(), check=True, stdout=subprocess.PIPE, text=True).stdout


def linked_crates() -> Iterator[dict[str, Any]]:
    tree = output("cargo tree --workspace --locked --edges normal,no-proc-macro --prefix none")
    linked = {tuple(line.split()[:2]) for line in tree.splitlines()}
    host = output("rustc --print host-tuple").strip()
    metadata = json.loads(output(f"cargo metadata --locked --format-version 1 --filter-platform {host}"))
    for crate in metadata["packages"]:
        if crate["source"] and (crate["name"], f"v{crate['version']}") in linked:
            yield crate


def mit_licence(holders: str) -> str:
    ours = Path("LICENSE-MIT").read_text()
    return f"Copyright (c) {holders}\n\n{ours[ours.index('Permission is') :]}"


def licences(crate: dict[str, Any]) -> list[str]:
    """Its licence files, with those of any C library that it holds."""
    files = sorted(Path(crate["manifest_path"]).parent.rglob("*"))
    texts = [file.read_text("utf-8") for file in files if file.is_file() and LICENCE_FILE.match(file.name)]
    if texts:
        return texts
    if "MIT" not in crate["license"].split(" OR "):
        raise SystemExit(f"error: {crate['name']} has no text for its licence, {crate['license']}")
    return [mit_licence(", ".join(crate["authors"]) or f"the authors of {crate['name']}")]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--glibc", action="store_true", help="the binary is static, with Debian's glibc")
    is_static = parser.parse_args().glibc

    users: defaultdict[str, list[str]] = defaultdict(list)
    users[mit_licence("The Rust Project Contributors").strip()].append("Rust's standard library")
    for crate in linked_crates():
        for text in licences(crate):
            users[text.strip()].append(f"{crate['name']} {crate['version']}")
    if is_static:
        version = output("dpkg-query --show --showformat ${Version} libc6-dev")
        for file in GLIBC_FILES:
            users[Path(file).read_text("utf-8").strip()].append(f"The GNU C Library {version}")
    for text, names in users.items():
        print(RULE, *dict.fromkeys(names), RULE, "", text, "", sep="\n")


if __name__ == "__main__":
    main()

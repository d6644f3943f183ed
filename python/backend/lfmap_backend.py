"""Builds the wheel: maturin's, of the module, with the native command added.

maturin packs a module or a binary, but not both. LFMAP_BINARY names a command that is built already.
"""

from __future__ import annotations

import base64
import hashlib
import json
import os
import stat
import subprocess
import zipfile
from pathlib import Path
from typing import Any

import maturin  # type: ignore[import-untyped, import-not-found, unused-ignore]

# It would warn that pip does not call it.
os.environ["MATURIN_NO_MISSING_BUILD_BACKEND_WARNING"] = "1"

build_sdist = maturin.build_sdist
get_requires_for_build_sdist = maturin.get_requires_for_build_sdist
get_requires_for_build_wheel = maturin.get_requires_for_build_wheel
get_requires_for_build_editable = maturin.get_requires_for_build_editable


def command() -> Path:
    if given := os.environ.get("LFMAP_BINARY"):
        return Path(given)
    # With the whole workspace chosen, the crates get the features that they were just built with.
    build = "cargo build --release --locked --workspace --bin lfmap --message-format json-render-diagnostics"
    messages = subprocess.run(build.split(), check=True, stdout=subprocess.PIPE, text=True).stdout
    return Path(next(filter(None, (json.loads(line).get("executable") for line in messages.splitlines()))))


def add_command(wheel: Path) -> None:
    """Installers put a wheel's `.data/scripts` on the PATH as they are."""
    binary = command().read_bytes()
    with zipfile.ZipFile(wheel) as old:
        files = [(info, old.read(info)) for info in old.infolist()]
    record = next(info for info, _ in files if info.filename.endswith(".dist-info/RECORD"))
    script = zipfile.ZipInfo(record.filename.replace(".dist-info/RECORD", ".data/scripts/lfmap"))
    script.external_attr = (stat.S_IFREG | 0o755) << 16
    digest = base64.urlsafe_b64encode(hashlib.sha256(binary).digest()).rstrip(b"=").decode()
    line = f"{script.filename},sha256={digest},{len(binary)}\n".encode()
    with zipfile.ZipFile(wheel, "w") as new:
        for info, content in [(script, binary), *files]:
            new.writestr(info, line + content if info is record else content, zipfile.ZIP_DEFLATED)


def build_wheel(
    wheel_directory: str, config_settings: dict[str, Any] | None = None, metadata_directory: str | None = None
) -> str:
    name: str = maturin.build_wheel(wheel_directory, config_settings, metadata_directory)
    add_command(Path(wheel_directory, name))
    return name


def build_editable(
    wheel_directory: str, config_settings: dict[str, Any] | None = None, metadata_directory: str | None = None
) -> str:
    name: str = maturin.build_editable(wheel_directory, config_settings, metadata_directory)
    add_command(Path(wheel_directory, name))
    return name

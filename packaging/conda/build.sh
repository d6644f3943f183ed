#!/usr/bin/env bash
set -euo pipefail

python3 packaging/licences.py > LICENSE-THIRD-PARTY
cargo install --locked --no-track --path . --root "$PREFIX"
packaging/install-manuals "$PREFIX" "$PREFIX/bin/lfmap"

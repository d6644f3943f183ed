{% set version = "@VERSION@" %}

package:
  name: lfmap
  version: {{ version }}

source:
  url: "@URL@"
  fn: lfmap-{{ version }}.tar.gz
  sha256: "@SHA256@"

build:
  number: 0
  skip: true  # [not linux]
  run_exports:
    - {{ pin_subpackage("lfmap", max_pin="x.x") }}

requirements:
  build:
    - {{ compiler("c") }}
    - {{ stdlib("c") }}
    - {{ compiler("rust") }}
    - python >=3.11

test:
  source_files:
    - data
  commands:
    - lfmap --version | grep -Fx "lfmap {{ version }}"
    - lfmap align data/dwv.fa data/SRR059298_1.fq.gz data/SRR059298_2.fq.gz > example.sam
    - test "$(grep -vc '^@' example.sam)" -ge 10000
    - test -s "$PREFIX/share/man/man1/lfmap-align.1"

about:
  summary: A fast DNA short-read aligner on an FM-index
  license: MIT OR Apache-2.0
  license_family: MIT
  license_file:
    - LICENSE-MIT
    - LICENSE-APACHE
    - LICENSE-THIRD-PARTY

extra:
  additional-platforms:
    - linux-aarch64

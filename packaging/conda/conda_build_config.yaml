rust_compiler_version:
  - "1.95"

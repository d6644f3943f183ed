# By default MultiQC cuts a name at `.sam`, `_trimmed` and more, and keeps one of those that collide.
fn_clean_exts:
  - type: regex
    pattern: '\.(flagstat|idxstats|stats|coverage|bam)$'
fn_clean_trim: []
# No other tool's module may claim a file by its sample's name.
run_modules: [samtools, picard, custom_content]

"""Splits each lane into shards, aligns them apart, and has samtools join them and mark duplicates."""

# More than lfmap reads to estimate the insert size.
HEAD_LINES = 4 * 10_000


def lane_of(wildcards):
    return SAMPLES[wildcards.sample][int(wildcards.lane)]


def libraries(sample):
    """The numbers of the lanes of each of a sample's libraries."""
    numbers = defaultdict(list)
    for number, lane in enumerate(SAMPLES[sample]):
        numbers[lane.group["LB"]].append(number)
    return list(numbers.values())


# Estimated once, so that the records do not depend on the number of shards. With no reads it is empty.
rule insert_model:
    input:
        index=rules.index.output,
        alt=rules.alt_contigs.output,
        first=lambda wildcards: lane_of(wildcards).reads[0],
        second=lambda wildcards: lane_of(wildcards).reads[1],
    output:
        "work/samples/{sample}/{lane}/insert_model.txt",
    log:
        "work/samples/{sample}/{lane}/insert_model.log",
    resources:
        mem_mb=INDEX_MB,
    shell:
        "lfmap align -t {threads} {input.index} <(gzip -cdf {input.first:q} | head -n {HEAD_LINES})"
        " <(gzip -cdf {input.second:q} | head -n {HEAD_LINES}) > /dev/null 2> {log}"
        " && sed -n 's/.* -I //p' {log} > {output}"


rule split:
    input:
        lambda wildcards: lane_of(wildcards).reads[int(wildcards.mate) - 1],
    output:
        temp(expand("work/samples/{{sample}}/{{lane}}/{shard}_{{mate}}.fq", shard=SHARDS)),
    params:
        shards=len(SHARDS),
        folder="work/samples/{sample}/{lane}/",
    shell:
        "touch {output} && gzip -cdf {input:q} | awk -v n={params.shards} -v mate={wildcards.mate}"
        " '{{ print > (\"{params.folder}\" int((NR - 1) / 4) % n \"_\" mate \".fq\") }}'"


rule align:
    input:
        index=rules.index.output,
        alt=rules.alt_contigs.output,
        model=rules.insert_model.output,
        reads=expand("work/samples/{{sample}}/{{lane}}/{{shard}}_{mate}.fq", mate=(1, 2)),
    output:
        bam=temp("work/samples/{sample}/{lane}/{shard}.bam"),
        report="work/reports/{sample}.{lane}-{shard}_mqc.json",
    params:
        group=lambda wildcards: "@RG" + "".join(rf"\t{tag}:{value}" for tag, value in lane_of(wildcards).group.items()),
    threads: THREADS
    resources:
        mem_mb=INDEX_MB + SORT_MB,
    shell:
        'model=$(cat {input.model}) && lfmap align -t {threads} ${{model:+-I "$model"}} -R {params.group:q}'
        " --report {output.report} --sort --bam --compression-level 1 --temp-dir $(dirname {output.bam})"
        " {input.index} {input.reads} > {output.bam}"


# markdup knows no libraries. Ties in position are ordered by name, since it keeps the first of equally good pairs.
rule mark_duplicates:
    input:
        lambda wildcards: expand(
            rules.align.output.bam,
            sample=wildcards.sample,
            lane=libraries(wildcards.sample)[int(wildcards.library)],
            shard=SHARDS,
        ),
    output:
        temp("work/samples/{sample}/library{library}.bam"),
    threads: min(THREADS, 4)
    resources:
        mem_mb=8000,
    shell:
        "samtools merge -c -p -u -o - {input} | samtools sort -@ {threads} -n -u -T {output}.name -"
        " | samtools sort -@ {threads} -u -T {output}.place - | samtools markdup -@ {threads} - {output}"


# A BAI index cannot hold a very long contig.
rule join_libraries:
    input:
        lambda wildcards: expand(
            rules.mark_duplicates.output, sample=wildcards.sample, library=range(len(libraries(wildcards.sample)))
        ),
    output:
        "results/{sample}.bam",
    threads: min(THREADS, 4)
    shell:
        "set -- {input}; rm -f {output}.bai {output}.csi;"
        " if [ $# = 1 ]; then cp $1 {output}; else samtools merge -@ {threads} -p -o {output} {input}; fi;"
        " samtools index -@ {threads} {output} || samtools index -@ {threads} -c {output}"


# No lfmap job sees all of a sample's records with their marks, so samtools has to read the file again.
rule figures:
    input:
        "results/{sample}.bam",
    output:
        FIGURES,
    shell:
        "for file in {output}; do samtools ${{file##*.}} {input} > $file; done"

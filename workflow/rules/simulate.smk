rule simulate_tile:
    """Step some paths at some points."""
    input:
        RECORDED_STUDY,
    output:
        f"{STUDY}/ensembles/{{tile}}.nc",
    log:
        f"{STUDY}/logs/simulate_tile/{{tile}}.log",
    wildcard_constraints:
        tile=TILE_PATTERN,
    priority: RUN.priority("simulate")
    resources:
        mem_mb=RUN.memory("simulate"),
        runtime=RUN.runtime("simulate"),
    params:
        job=JOB,
        folder=RUN.folder,
    shell:
        "{params.job} simulate {log:q} {params.folder:q} {wildcards.tile}"


rule find_threshold:
    """Growth rates along some lines of points, and where they pass zero."""
    input:
        RECORDED_STUDY,
    output:
        f"{STUDY}/thresholds/{{tile}}.nc",
    log:
        f"{STUDY}/logs/find_threshold/{{tile}}.log",
    wildcard_constraints:
        tile=LINES_PATTERN,
    priority: RUN.priority("threshold")
    resources:
        mem_mb=RUN.memory("threshold"),
        runtime=RUN.runtime("threshold"),
    params:
        job=JOB,
        folder=RUN.folder,
    shell:
        "{params.job} threshold {log:q} {params.folder:q} {wildcards.tile}"


rule simulate_detail:
    """Paths, densities and long-run diagnostics at one chosen point."""
    input:
        RECORDED_STUDY,
    output:
        f"{STUDY}/details/{{tile}}.nc",
    log:
        f"{STUDY}/logs/simulate_detail/{{tile}}.log",
    resources:
        mem_mb=RUN.memory("detail"),
        runtime=RUN.runtime("detail"),
    params:
        job=JOB,
        folder=RUN.folder,
    shell:
        "{params.job} detail {log:q} {params.folder:q} {wildcards.tile:q}"

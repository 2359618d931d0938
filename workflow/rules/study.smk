rule mark_version:
    """Replace a stage's marker, which makes all that was built on the old one out of date."""
    output:
        f"{STUDY}/.versions/{{stage}}-{{digest}}",
    log:
        f"{STUDY}/logs/mark_version/{{stage}}-{{digest}}.log",
    localrule: True
    resources:
        mem_mb=100,
        runtime=5,
    shell:
        "(rm -f -- {RESULTS:q}/{wildcards.study:q}/.versions/{wildcards.stage}-*"
        " && touch -- {output:q}) 2> {log:q}"


rule record_study:
    """Write the study with its model and defaults, and move aside files it no longer needs."""
    input:
        planned(lambda plan: list(plan.versions.values())),
    output:
        f"{STUDY}/study.yaml",
    log:
        f"{STUDY}/logs/record_study.log",
    localrule: True
    resources:
        mem_mb=RUN.memory("record"),
        runtime=RUN.runtime("record"),
    params:
        origin=RUN.origin,
    shell:
        "{JOB} record {log:q} {RESULTS:q}/{wildcards.study:q} {JOB_SECONDS} {params.origin:q}"

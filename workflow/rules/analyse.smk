rule summarize:
    """Reduce the ensembles with dask, and add growth rates, R0 and criteria."""
    input:
        RECORDED_STUDY,
        planned(lambda plan: [plan.versions["analysis"], *plan.ensembles, *plan.thresholds]),
    output:
        f"{STUDY}/summary.nc",
        report(f"{STUDY}/summary.csv", caption="../report/summary.rst", category="{study}"),
        f"{STUDY}/elasticities.csv",
    log:
        f"{STUDY}/logs/summarize.log",
    threads: 4
    resources:
        mem_mb=RUN.memory("summarize"),
        runtime=RUN.runtime("summarize"),
    shell:
        "{JOB} summarize {log:q} {RESULTS:q}/{wildcards.study:q} {JOB_SECONDS} {threads} {DASK_SCHEDULER:q}"


rule find_boundary:
    """Collect the crossings of every method."""
    input:
        RECORDED_STUDY,
        f"{STUDY}/summary.nc",
        planned(lambda plan: plan.thresholds),
    output:
        report(f"{STUDY}/boundary.csv", caption="../report/boundary.rst", category="{study}"),
    log:
        f"{STUDY}/logs/find_boundary.log",
    priority: 1
    resources:
        mem_mb=RUN.memory("boundary"),
        runtime=RUN.runtime("boundary"),
    shell:
        "{JOB} boundary {log:q} {RESULTS:q}/{wildcards.study:q} {JOB_SECONDS}"


rule analyse_sensitivity:
    """Sobol indices and partial rank correlations."""
    input:
        RECORDED_STUDY,
        f"{STUDY}/summary.nc",
    output:
        f"{STUDY}/sensitivity.csv",
    log:
        f"{STUDY}/logs/analyse_sensitivity.log",
    resources:
        mem_mb=RUN.memory("sensitivity"),
        runtime=RUN.runtime("sensitivity"),
    shell:
        "{JOB} sensitivity {log:q} {RESULTS:q}/{wildcards.study:q}"


rule check_step:
    """Rerun a few points at half the step."""
    input:
        RECORDED_STUDY,
        f"{STUDY}/summary.nc",
    output:
        f"{STUDY}/step_check.csv",
    log:
        f"{STUDY}/logs/check_step.log",
    priority: 1
    resources:
        mem_mb=RUN.memory("step_check"),
        runtime=RUN.runtime("step_check"),
    shell:
        "{JOB} step_check {log:q} {RESULTS:q}/{wildcards.study:q}"

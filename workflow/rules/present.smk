rule plot_figure:
    """Draw one figure as PNG and PDF."""
    input:
        RECORDED_STUDY,
        planned(lambda plan: plan.versions["presentation"]),
        lambda wildcards: RUN.plan(wildcards).figure_inputs(wildcards.figure),
    output:
        report(
            f"{STUDY}/figures/{{figure}}.png",
            caption="../report/figure.rst",
            category="{study}",
            labels={"figure": "{figure}"},
        ),
        f"{STUDY}/figures/{{figure}}.pdf",
    log:
        f"{STUDY}/logs/plot_figure/{{figure}}.log",
    resources:
        mem_mb=RUN.memory("figure"),
        runtime=RUN.runtime("figure"),
    params:
        job=JOB,
        folder=RUN.folder,
        caption=lambda wildcards: RUN.plan(wildcards).captions[wildcards.figure],
    shell:
        "{params.job} figure {log:q} {params.folder:q} {wildcards.figure:q}"


rule write_report:
    """One self-contained page, and its answer and warnings as text."""
    input:
        f"{STUDY}/study.yaml",
        planned(lambda plan: [*plan.tables, *plan.figures, *plan.details.values()]),
    output:
        report(f"{STUDY}/report.html", caption="../report/report.rst", category="{study}"),
        f"{STUDY}/answer.txt",
    log:
        f"{STUDY}/logs/write_report.log",
    resources:
        mem_mb=RUN.memory("report"),
        runtime=RUN.runtime("report"),
    params:
        job=JOB,
        folder=RUN.folder,
    shell:
        "{params.job} report {log:q} {params.folder:q}"

localrules:
    table,
    figure,
    headline,


rule table:
    input:
        request=f"{RESULTS}/requests/figures/{{figure}}.json",
        points=figure_points,
    output:
        f"{RESULTS}/tables/{{figure}}.csv",
        report(
            f"{RESULTS}/views/{{figure}}.html",
            caption="../report/table.rst",
            category="Tables",
            labels={"table": "{figure}"},
        ),
    log:
        f"{RESULTS}/logs/tables/{{figure}}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=200,
        runtime=2,
    params:
        title=figure_title,
    shell:
        "job {log:q} table {input.request:q} {output:q}"


rule figure:
    input:
        request=f"{RESULTS}/requests/figures/{{figure}}.json",
        table=f"{RESULTS}/tables/{{figure}}.csv",
    output:
        report(
            f"{FIGURES}/{{figure}}.png",
            caption="../report/figure.rst",
            category="Figures",
            labels={"figure": "{figure}"},
        ),
        f"{FIGURES}/{{figure}}.pdf",
    log:
        f"{RESULTS}/logs/figures/{{figure}}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=300,
        runtime=2,
    params:
        title=figure_title,
    shell:
        "job {log:q} figure {input:q} {output:q}"


rule headline:
    input:
        request=f"{RESULTS}/requests/headline.json",
        tables=[f"{RESULTS}/tables/{name}.csv" for name in STUDY.headline_figures],
    output:
        report(
            f"{RESULTS}/tables/headline.tex",
            caption="../report/headline.rst",
            category="Tables",
            labels={"table": "headline"},
        ),
    log:
        f"{RESULTS}/logs/headline.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=200,
        runtime=2,
    shell:
        "job {log:q} headline {input.request:q} {output:q}"


rule paper_figures:
    input:
        figure_files(STUDY.paper_figures),
        rules.headline.output,

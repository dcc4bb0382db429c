localrules:
    audit_table,
    audit_figure,


rule audit_table:
    input:
        request=f"{RESULTS}/requests/audit.json",
        points=STUDY.audit_point_files(),
    output:
        table=report(
            f"{RESULTS}/audit.csv",
            caption="../report/audit-table.rst",
            category="Audit",
            labels={"audit": "table"},
        ),
        page=f"{RESULTS}/audit.md",
        view=report(
            f"{RESULTS}/views/audit.html",
            caption="../report/audit-page.rst",
            category="Audit",
            labels={"audit": "page"},
        ),
    log:
        f"{RESULTS}/logs/audit.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=600,
        runtime=2,
    shell:
        "job {log:q} audit {input.request:q} {output:q}"


rule audit_figure:
    input:
        request=f"{RESULTS}/requests/audit.json",
        table=rules.audit_table.output.table,
    output:
        report(
            f"{FIGURES}/audit.png",
            caption="../report/audit-figure.rst",
            category="Audit",
            labels={"audit": "figure"},
        ),
        f"{FIGURES}/audit.pdf",
    log:
        f"{RESULTS}/logs/audit-figure.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=300,
        runtime=2,
    shell:
        "job {log:q} audit_figure {input:q} {output:q}"


rule audit:
    input:
        audit_files(),


rule paper:
    input:
        rules.paper_figures.input,
        rules.audit.input,

rule kernels:
    input:
        f"{RESULTS}/requests/kernels.json",
    output:
        f"{RESULTS}/requests/kernels.done",
    log:
        f"{RESULTS}/logs/kernels.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=600,
        runtime=growing(3),
    shell:
        "job {log:q} warm_kernels {input:q} {output:q}"


rule point:
    input:
        request=f"{RESULTS}/requests/points/{{point}}.json",
        # Not ancient(): when the kernels are due, Snakemake would then overlook a changed request.
        kernels=rules.kernels.output,
    output:
        f"{RESULTS}/points/{{point}}.h5",
    log:
        f"{RESULTS}/logs/points/{{point}}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=600,
        runtime=growing(2),
    shell:
        "job {log:q} point {input.request:q} {output:q}"

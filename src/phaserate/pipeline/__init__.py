"""What the Snakemake workflow stands on: a config's jobs, and how they are run."""

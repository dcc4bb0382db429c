"""`phaserate init`."""

from pathlib import Path

import click


@click.command()
@click.argument("folder", type=click.Path(path_type=Path))
def init(folder: Path) -> None:
    """Write the workflow and the paper's config into FOLDER. Nothing is overwritten."""
    from phaserate.pipeline.template import write_workflow

    files = write_workflow(folder)
    click.echo(f"Wrote {len(files)} files. In {folder}, run: snakemake --cores all")

"""`phaserate check`."""

from pathlib import Path

import click


@click.command()
@click.argument("config", type=click.Path(path_type=Path))
def check(config: Path) -> None:
    """Check CONFIG, and list its figures and points. Nothing is computed."""
    from phaserate.pipeline.build import load_study

    study = load_study(config)
    for name, figure in study.figures.items():
        click.echo(f"{name}: {figure.title}")
        for point in [*figure.point_names, *(row.recording for row in figure.measured)]:
            click.echo(f"  {point}")
    click.echo(f"{len(study.points)} points in all")

"""The workflow of release 0.1 imports this. Nothing else may."""

from phaserate.pipeline.release_0_1 import run_job

__all__ = ["run_job"]

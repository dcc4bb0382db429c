"""The workflow of release 0.1 imports this. Nothing else may."""

from phaserate.pipeline.release_0_1 import choose_study

__all__ = ["choose_study"]

import shutil

import pytest
from support import SMALL_STUDY, new_project, snakemake


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """A small study, built once. Tests that change it take `project`."""
    folder = new_project(tmp_path_factory.mktemp("finished"), SMALL_STUDY)
    (folder / "own.csv").write_text("1,0\n-1,0\n0,2\n")
    snakemake(folder, cores=1)
    return folder


@pytest.fixture
def project(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "project")

import fcntl
import os
import shutil
import tomllib

import pytest
from support import ROOT

pytest.register_assert_rewrite("workflow.project")

from workflow.project import Project  # noqa: E402


@pytest.fixture
def project(tmp_path):
    """Not yet run."""
    return Project.create(tmp_path / "project")


@pytest.fixture(scope="session")
def first_run(tmp_path_factory, kernel_cache):
    """The one whole run of the workflow, shared by all of pytest's workers. Never change it."""
    base = tmp_path_factory.getbasetemp()
    shared = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    root = shared / "first_run"
    with (shared / "first_run.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (root / "run.log").exists():
            done = Project.create(root).run()
            (root / "run.log").write_text(done.stdout)
    return Project(root)


@pytest.fixture
def finished(first_run, tmp_path):
    """A copy of that run's folder, with its times and Snakemake's records."""
    return Project(shutil.copytree(first_run.root, tmp_path / "finished"))


@pytest.fixture
def installed(tmp_path):
    """A copy of the package, laid out as in a wheel, whose code a test may edit."""
    site = tmp_path / "site-packages"
    skip = shutil.ignore_patterns("__pycache__")
    shutil.copytree(ROOT / "epicore", site / "epicore", ignore=skip)
    build = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["hatch"]["build"]
    for source, place in build["targets"]["wheel"]["force-include"].items():
        (site / place).parent.mkdir(parents=True, exist_ok=True)
        (shutil.copytree if (ROOT / source).is_dir() else shutil.copy)(ROOT / source, site / place)
    return site / "epicore"

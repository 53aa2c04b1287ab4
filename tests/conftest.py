from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from gravgis.cli.main import run

settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=30,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("quick")


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture(scope="session")
def samples():
    """The sample data's folder."""
    return Path(__file__).parents[1] / "sample_data"


@pytest.fixture
def command(capsys):
    """Runs a gravgis command line in this process."""

    def call(*arguments):
        capsys.readouterr()
        code = run([str(argument) for argument in arguments])
        return Outcome(code, *capsys.readouterr())

    return call


@pytest.fixture(scope="session", autouse=True)
def _own_cache(tmp_path_factory):
    """Keeps the tiles of interrupted test runs out of the user's cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("GRAVGIS_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield

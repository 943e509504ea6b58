import os

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

# The tests already fill every core, and small matrices gain nothing from threads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")
# Hypothesis also draws on the constants in whichever of our modules are loaded, so the examples
# would depend on which tests a worker happened to run first. It has no setting for this.
providers._get_local_constants = lambda: providers._local_constants


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def short_run(tmp_path_factory):
    """Two seconds on the floor and four of flight, saved in a folder."""
    import airbed
    from tests.support import BRIEF

    return airbed.run(settings=BRIEF, out=tmp_path_factory.mktemp("short"))

import os

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("MPLBACKEND", "Agg")

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=25, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _private_kernel_cache(tmp_path_factory):
    """Tests neither read nor fill the user's own cache of compiled kernels."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SYMBOLIC_ECO_CACHE", str(tmp_path_factory.mktemp("kernels")))
        yield


def pytest_collection_modifyitems(items):
    """The longest test goes first, so that other workers share out the rest meanwhile."""
    items.sort(key=lambda item: "a_hundred_models" not in item.name)

import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of public data files, which is not part of the project."""
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("STOCHBEDS_DATA", default))
    if not folder.is_dir():
        if os.environ.get("CI"):
            pytest.fail(f"CI needs the public data, but {folder} is missing")
        pytest.skip("set STOCHBEDS_DATA to the folder of public data files")
    return folder

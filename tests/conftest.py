from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="session")
def reference():
    """The folder of public data sets with known answers. Their licences keep them out of here."""
    folder = ROOT.parent / "shared" / "reference" / "data"
    if not folder.is_dir():
        pytest.skip("the reference data sets are not distributed with the project")
    return folder

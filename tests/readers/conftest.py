import pytest

import mebmodels as meb


@pytest.fixture
def read(tmp_path):
    """Write text or bytes to a file, and read it."""

    def run(content, name="points.csv", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return meb.read(path, **options)

    return run

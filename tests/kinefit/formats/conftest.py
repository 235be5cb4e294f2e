import pytest

import kinefit


@pytest.fixture
def read_as(tmp_path):
    """Save text or bytes under a name, and read that file."""

    def read(name, content, **options):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return kinefit.read(path, **options)

    return read

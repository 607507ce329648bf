import pytest


@pytest.fixture
def write(tmp_path):
    """Write text or bytes to a scratch file and return its path."""

    def write(content, name="core.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write

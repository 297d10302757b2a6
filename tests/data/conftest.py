import pytest

from bahncard_gym import read_trace


@pytest.fixture
def read(tmp_path):
    """Read a file of these bytes, or of this text with " | " between its lines."""

    def read(text, **options):
        content = text if isinstance(text, bytes) else (text.replace(" | ", "\n") + "\n").encode()
        (tmp_path / "a.csv").write_bytes(content)
        return read_trace(tmp_path / "a.csv", **options)

    return read

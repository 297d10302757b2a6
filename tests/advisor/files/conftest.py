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


@pytest.fixture(scope="session")
def read_together(tmp_path_factory):
    """Read these texts as the files 0.txt, 1.txt and so on."""
    folder = tmp_path_factory.mktemp("together")

    def read_together(*texts, **options):
        paths = [folder / f"{number}.txt" for number in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_text(text.replace(" | ", "\n"), encoding="utf-8")
        return read_trace(paths, **options)

    return read_together

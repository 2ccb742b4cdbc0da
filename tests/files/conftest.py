import pytest

from relcore.io import delimited


@pytest.fixture(params=["python", "polars"])
def written(request, monkeypatch, tmp_path):
    """Writes a file. The test runs twice: as a small file is read, and as a large one is."""
    monkeypatch.setattr(delimited, "POLARS_FROM_BYTES", 1 if request.param == "polars" else 10**9)

    def write(content, name="data.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write

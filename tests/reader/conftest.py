import pytest

from gsmar_pp.reader.series import read_series


@pytest.fixture
def read(tmp_path):
    def read_content(content, *columns, **options):
        file = tmp_path / "data.csv"
        file.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_series(file, *columns, **options)

    return read_content

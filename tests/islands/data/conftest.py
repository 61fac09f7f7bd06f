import pytest

from islands.config.tables import Reading
from islands.config.validation import validated
from islands.data.files import reading


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "table").write_bytes(content.encode() if isinstance(content, str) else content)
        return reading.read_table(tmp_path / "table", validated(Reading, options))

    return read

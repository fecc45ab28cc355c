import pytest

from msevo_core.readers import ReadOptions, read


@pytest.fixture
def opened(tmp_path):
    """Reads bytes from a file whose name gives nothing away."""

    def content_of(content, name="sample.bin", **options):
        (tmp_path / name).write_bytes(content)
        return read(tmp_path / name, ReadOptions(**options))

    return content_of

import pytest

from ftrv_pipeline.formats.maps.read import survey_map
from ftrv_pipeline.graphs.options import MapOptions


@pytest.fixture
def survey(tmp_path):
    """Save the content as a file, and survey that."""

    def survey(content, name="map.txt", **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return survey_map(tmp_path / name, MapOptions(**options))[1]

    return survey

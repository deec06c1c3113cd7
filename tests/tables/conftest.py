from pathlib import Path

import pytest

from priooh import read_samples


@pytest.fixture
def cases():
    """The folder of small files, which are all synthetic."""
    return Path(__file__).parent / "cases"


@pytest.fixture
def saved(tmp_path):
    """Save text or bytes as a file, and return its path."""

    def save(content, name="t"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture
def read(saved):
    """The samples in a file with this content, as a list."""
    return lambda content, *column, **keys: read_samples(saved(content), *column, **keys).tolist()

import pytest

from priooh._cli import main


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Run the command in an empty folder, and return what it wrote to both streams."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments, status=0):
        assert main(list(map(str, arguments))) == status
        return capsys.readouterr()

    return call

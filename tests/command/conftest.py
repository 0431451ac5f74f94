from types import SimpleNamespace

import pytest

from bdca.main import main


@pytest.fixture
def bdca(service, capsys, monkeypatch, tmp_path):
    """Runs a command against the shared service, in an empty folder."""
    monkeypatch.setenv("BDCA_URL", service.url)
    monkeypatch.delenv("BDCA_API_KEY", raising=False)
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        try:
            code = main([str(argument) for argument in arguments])
        except SystemExit as usage:
            code = usage.code
        out, err = capsys.readouterr()
        return SimpleNamespace(code=code, out=out, err=err)

    return run

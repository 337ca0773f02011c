import pytest


@pytest.fixture(autouse=True)
def _own_account(tmp_path, monkeypatch):
    monkeypatch.setenv("RIGCTL_HOME", str(tmp_path / "home"))
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.setenv("BROWSER", "true")
    monkeypatch.setenv("no_proxy", "127.0.0.1")

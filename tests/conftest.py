import pytest


@pytest.fixture(scope="session")
def store_uri(tmp_path_factory):
    """One store for the whole session, since creating one takes seconds."""
    return f"sqlite:///{tmp_path_factory.mktemp('store') / 'mlflow.db'}"


@pytest.fixture
def store(store_uri, monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", store_uri)
    return store_uri

"""Versions and aliases in the MLflow model registry."""

import re
from pathlib import Path
from typing import Any

from forewarn.errors import InputError, did_you_mean
from forewarn.pipeline.masking import without_secrets
from forewarn.pipeline.store import Store, StoreError, import_mlflow

REGISTRY_SCHEME = "models:"
CHAMPION = "champion"

_SUCCESSION = "champions"  # a tag of the registered model: its champions, the oldest first
_MOST_REMEMBERED = 500
_REFERENCE = re.compile(r"models:/([^/@]+)(?:/(\d+|latest)|@([^/@]+))")


def find_version(reference: str, store: Store) -> Any:
    """MLflow's record of the version that `models:/NAME/3` or `models:/NAME@ALIAS` means."""
    parsed = _REFERENCE.fullmatch(reference)
    if parsed is None:
        raise InputError(f"{reference}: write models:/NAME/3 or models:/NAME@champion.")
    if store.database is not None and not store.database.exists():
        raise InputError(
            f"{reference}: there is no tracking store at {store.database}. Work in the directory "
            "where the model was trained, or set MLFLOW_TRACKING_URI."
        )
    name, number, alias = parsed.groups()
    client = store.client()
    with store.failures_explained():
        model = _registered_model(client, name, reference)
        latest = max((int(version.version) for version in model.latest_versions or ()), default=0)
        if alias is not None and alias not in model.aliases:
            known = ", ".join(model.aliases) or "none"
            raise InputError(f"{reference}: there is no such alias. Its aliases are: {known}.")
        chosen = int(model.aliases[alias] if alias else latest if number == "latest" else number)
        if not 1 <= chosen <= latest:
            raise InputError(f"{reference}: there is no such version. The latest is {latest}.")
        return client.get_model_version(name, str(chosen))


def download(reference: str, folder: Path) -> Path:
    store = Store.locate()
    version = find_version(reference, store)
    with store.failures_explained():
        source = store.client().get_model_version_download_uri(version.name, version.version)
    artifacts = import_mlflow().artifacts
    try:
        with store.failures_explained():
            found = artifacts.download_artifacts(
                source, dst_path=str(folder), tracking_uri=store.uri
            )
    except StoreError as error:
        if "while downloading" not in str(error) and "No such artifact" not in str(error):
            raise
        raise InputError(
            f"{reference}: its files cannot be fetched from {without_secrets(source)}. They may "
            "have been moved or deleted, since the store knows them by that full address."
        ) from None
    return Path(found)


def champion_of(name: str, store: Store) -> int | None:
    with store.failures_explained():
        version = _registered_model(store.client(), name, f"name={name}").aliases.get(CHAMPION)
    return None if version is None else int(version)


def promote(name: str, version: int, store: Store) -> None:
    """Make a version the champion, and remember the one before for rolling back."""
    line = _succession(name, store)
    _crown(name, line if line[-1:] == [version] else [*line, version], store)


def roll_back(name: str, store: Store, version: int | None = None) -> int:
    """Return to that version, or else to the champion before this one, and give its version."""
    if version is not None:
        _check_whole(name, version)
        promote(name, version, store)
        return version
    champion = int(find_version(f"models:/{name}@{CHAMPION}", store).version)
    line = _succession(name, store)
    while line and (line[-1] == champion or not _exists(name, line[-1], store)):
        line.pop()
    if not line:
        raise InputError(
            f"name={name}: version {champion} is the first champion, so there is none to "
            "go back to. version=N makes any version the champion."
        )
    _check_whole(name, line[-1])
    _crown(name, line, store)
    return line[-1]


def _check_whole(name: str, version: int) -> None:
    """A champion that does not load would stop everyone who scores with it."""
    from forewarn.pipeline.model_folder import load_model

    load_model(f"models:/{name}/{version}", object)


def _succession(name: str, store: Store) -> list[int]:
    """The champions up to the present one, which may have been chosen in MLflow itself."""
    with store.failures_explained():
        model = _registered_model(store.client(), name, f"name={name}")
    line = [int(number) for number in re.findall(r"\d+", model.tags.get(_SUCCESSION, ""))]
    if CHAMPION in model.aliases and line[-1:] != [int(model.aliases[CHAMPION])]:
        line.append(int(model.aliases[CHAMPION]))
    return line


def _crown(name: str, line: list[int], store: Store) -> None:
    client, text = store.client(), " ".join(map(str, line[-_MOST_REMEMBERED:]))
    with store.failures_explained():
        client.set_registered_model_alias(name, CHAMPION, str(line[-1]))
        client.set_registered_model_tag(name, _SUCCESSION, text)


def _exists(name: str, version: int, store: Store) -> bool:
    from mlflow.exceptions import MlflowException

    with store.failures_explained():
        try:
            store.client().get_model_version(name, str(version))
        except MlflowException as error:
            if error.error_code != "RESOURCE_DOES_NOT_EXIST":
                raise
            return False
    return True


def _registered_model(client: Any, name: str, reference: str) -> Any:
    from mlflow.exceptions import MlflowException

    try:
        return client.get_registered_model(name)
    except MlflowException as error:
        if error.error_code != "RESOURCE_DOES_NOT_EXIST":
            raise
    hint = did_you_mean(name, (model.name for model in client.search_registered_models()))
    raise InputError(f"{reference}: no model named {name!r} is registered.{hint}")

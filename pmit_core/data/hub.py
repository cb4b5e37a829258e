"""Files from huggingface.co, fetched once and anonymously."""

from pathlib import Path


def hub_file(repo_id: str, filename: str, *, revision: str, repo_type: str = "model") -> Path:
    """The file's local path. A cached file costs no request. Raises whatever the hub's client raises."""
    import huggingface_hub
    from huggingface_hub import constants

    # The environment variable of this name is read only when the client is first imported.
    constants.HF_HUB_DISABLE_TELEMETRY = True
    cached = huggingface_hub.try_to_load_from_cache(repo_id, filename, repo_type=repo_type, revision=revision)
    if isinstance(cached, str):
        return Path(cached)
    return Path(huggingface_hub.hf_hub_download(repo_id, filename, repo_type=repo_type, revision=revision, token=False))

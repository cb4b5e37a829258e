"""Files from huggingface.co, fetched once and anonymously."""

import errno
import os
from http import HTTPStatus
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

_PATIENCE: Any = 3, 120
"""The seconds to connect, and to answer."""
_OF_THE_DISK = errno.ENOSPC, errno.EDQUOT, errno.EROFS, errno.EACCES, errno.ENOTDIR, errno.EEXIST


class NotFetched(Exception):
    """Its message is a cause, a full stop and a cure. The caller says what was wanted, and ends the last sentence."""


def hub_file(repo_id: str, filename: str, *, revision: str, repo_type: str = "model", afresh: bool = False) -> Path:
    """The file's local path. A cached file costs no request, unless it is wanted afresh."""
    # hf_xet reads only the environment, and the client reads that only when it is first imported.
    os.environ["HF_HUB_DISABLE_TELEMETRY"] = "1"
    import huggingface_hub
    from huggingface_hub import constants

    constants.HF_HUB_DISABLE_TELEMETRY = True
    file: dict[str, Any] = {"repo_id": repo_id, "filename": filename, "repo_type": repo_type, "revision": revision}
    try:
        if isinstance(cached := huggingface_hub.try_to_load_from_cache(**file), str) and not afresh:
            return Path(cached)
        if constants.HF_HUB_OFFLINE:
            raise NotFetched("Hugging Face's offline mode is on. Unset HF_HUB_OFFLINE and TRANSFORMERS_OFFLINE")
        Path(constants.HF_HUB_CACHE).mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=constants.HF_HUB_CACHE).close()
    except OSError as error:
        raise _unusable(constants.HF_HUB_CACHE, error) from error
    # The client would retry for half a minute. One request first tells a missing network from a slow one.
    try:
        status = huggingface_hub.get_session().head(huggingface_hub.hf_hub_url(**file), timeout=_PATIENCE).status_code
    except Exception as error:  # the type depends on the hub's version and its HTTP library
        raise NotFetched(
            f"there is no network connection to huggingface.co ({error}). Connect and try again"
        ) from error
    if status >= HTTPStatus.BAD_REQUEST:
        raise NotFetched(f"huggingface.co, or a proxy before it, answered with the error {status}. Try again later")
    try:
        return Path(huggingface_hub.hf_hub_download(**file, token=False, force_download=afresh))
    except Exception as error:
        if isinstance(error, OSError) and error.errno in _OF_THE_DISK:
            raise _unusable(constants.HF_HUB_CACHE, error) from error
        raise NotFetched("the download broke off. Check the connection and try again") from error


def _unusable(folder: str, error: OSError) -> NotFetched:
    return NotFetched(
        f"the folder {folder} cannot be used ({error.strerror}). Set HF_HOME, and HF_HUB_CACHE if you use it, to a "
        "folder that you can write to and that has room"
    )

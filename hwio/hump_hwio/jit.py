"""One way to compile kernels, with a cache that works where the install folder and home are read-only."""

import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from platformdirs import user_cache_path

Function = TypeVar("Function", bound=Callable[..., Any])


def _private_temporary_folder() -> Path:
    user_id = os.getuid() if hasattr(os, "getuid") else 0
    folder = Path(tempfile.gettempdir()) / f"hump-advisor-kernels-{user_id}"
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    # The cache holds code, so a folder that someone else prepared is never trusted.
    if os.name == "posix" and (status.st_uid != user_id or status.st_mode & 0o077):
        return Path(tempfile.mkdtemp(prefix="hump-advisor-kernels-"))
    return folder


def _cache_folder() -> Path:
    folder = user_cache_path("hump-advisor") / "kernels"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return _private_temporary_folder()
    return folder


_CONFIG: Any = numba.config
if not _CONFIG.CACHE_DIR and not os.access(Path(__file__).parent, os.W_OK):
    # numba reads its environment again whenever that changes, so both must agree.
    _CONFIG.CACHE_DIR = os.environ["NUMBA_CACHE_DIR"] = str(_cache_folder())


def kernel(function: Function) -> Function:
    """Compile on first call.

    The cache does not see changes in other files: a kernel takes its constants as arguments and calls only
    kernels of its own file. No fastmath, so that NaN checks and replays hold.
    """
    return cast(Function, numba.njit(cache=True, error_model="numpy")(function))

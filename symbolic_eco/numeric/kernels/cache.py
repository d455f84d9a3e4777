"""Keep compiled loops on disk. A cache that is missing, locked or damaged costs time, never a result.

Each loop has a folder named by a hash of all that its machine code depends on. Numba writes its files atomically.
A seal, written last and beside them, is a hash of those files, so that damaged machine code is never loaded. The loop's
source is saved only because Numba files its cache by a source file: what runs is the text in memory.
"""

import hashlib
import os
import sys
import threading
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite.binding
import numba
import platformdirs

from symbolic_eco.files import write_whole

FOLDER_VARIABLE = "SYMBOLIC_ECO_CACHE"
_OPTIONS = {"nogil": True, "error_model": "numpy"}
_lock = threading.Lock()


def cache_folder() -> Path:
    chosen = os.environ.get(FOLDER_VARIABLE)
    return Path(chosen or platformdirs.user_cache_dir("symbolic_eco", appauthor=False)).expanduser() / "kernels"


@cache
def _toolchain() -> bytes:
    helpers = [Path(__file__).with_name(name).read_bytes() for name in ("memory.py", "point_functions.py")]
    versions = sys.version, numba.__version__, llvmlite.binding.get_host_cpu_name(), _OPTIONS
    return b"".join([*helpers, repr(versions).encode()])


def compile_loop(source: str, signature: str, namespace: dict[str, Any]) -> Any:
    """Machine code for the function ``loop`` of this source, from the cache if it is there and sound."""
    name = "loop_" + hashlib.sha256(_toolchain() + source.encode()).hexdigest()[:32]
    source = source.replace("def loop(", f"def {name}(", 1)  # loaded machine code is linked by name

    def define(filename: str) -> Any:
        defined = {**namespace, "__name__": __name__}
        exec(compile(source, filename, "exec"), defined)
        return defined[name]

    with _lock:
        # Whatever goes wrong with the cache, compiling afresh settles it, and raises again if the fault was ours.
        with suppress(Exception):
            folder = cache_folder().absolute() / name
            source_file = folder / "loop.py"
            if not source_file.is_file() or source_file.read_bytes() != source.encode():
                folder.mkdir(parents=True, exist_ok=True)
                write_whole(source_file, source)
            loop = numba.njit(cache=True, **_OPTIONS)(define(str(source_file)))
            _load_or_compile(loop, signature, name)
            return loop
        return numba.njit(signature, **_OPTIONS)(define("<compiled loop>"))


def _load_or_compile(loop: Any, signature: str, name: str) -> None:
    folder = Path(loop.stats.cache_path)  # Numba chooses it, and NUMBA_CACHE_DIR moves it
    seal, pattern = folder / f"{name}.seal", f"*{name}*.nb[ic]"

    def digest() -> bytes:
        return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(folder.glob(pattern)))).digest()

    if not seal.is_file() or seal.read_bytes() != digest():
        for path in folder.glob(pattern):
            path.unlink(missing_ok=True)
    loop.compile(signature)
    loop.disable_compile()
    if loop.stats.cache_misses:
        with suppress(OSError):
            write_whole(seal, digest())

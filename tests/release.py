"""The source of the first release, from the checkout's history."""

import io
import shutil
import subprocess
import zipfile
from pathlib import Path

RELEASE = "9e85bbf"


def unpack_release(folder):
    """Whether it could be had: a download of the source has no history."""
    if shutil.which("git") is None:
        return False
    command = ["git", "archive", "--format=zip", RELEASE, "symbolic_eco"]
    archive = subprocess.run(command, cwd=Path(__file__).resolve().parents[1], capture_output=True, check=False)
    if archive.returncode == 0:
        zipfile.ZipFile(io.BytesIO(archive.stdout)).extractall(folder)
    return archive.returncode == 0

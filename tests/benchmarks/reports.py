"""The reports of twenty published models, beside those of the first release, which is taken from git."""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

from timing import peak_megabytes, show

ROOT = Path(__file__).resolve().parents[2]
sys.path.append(str(ROOT / "tests"))


def measure():
    """Processor seconds and peak memory, in this process. A file that cannot be read costs nothing."""
    from published_models import FOLDER, FORCED, KNOWN

    import symbolic_eco as se

    for name, varied in [*((name, known[0]) for name, known in KNOWN.items()), (FORCED, None)]:
        with suppress(se.ParseError):
            str(se.report(FOLDER / f"{name}.eco", vary=varied))
    print(json.dumps([time.process_time(), peak_megabytes()]))


def measured(package_folder):
    command, environment = [sys.executable, __file__, "--measure"], {**os.environ, "PYTHONPATH": str(package_folder)}
    return json.loads(subprocess.run(command, env=environment, check=True, stdout=subprocess.PIPE).stdout)


def main():
    from release import unpack_release

    with tempfile.TemporaryDirectory() as folder:
        if not unpack_release(folder):
            sys.exit("The release is not in this checkout's history.")
        before, _ = measured(folder)
    now, memory = measured(ROOT)
    show(f"{now:.0f} s over the release's {before:.0f} s", f"{now / before:.2f}", "<= 0.33", now / before <= 1 / 3)
    show("peak memory", f"{memory:.0f} MB", "< 1000", memory < 1000)


if __name__ == "__main__":
    measure() if "--measure" in sys.argv else main()

"""LaTeX files, and PDFs made from them by pdflatex."""

import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path

from symbolic_eco.errors import FileError, MissingToolError
from symbolic_eco.files import write_whole
from symbolic_eco.show.document import Block, Notation, Picture
from symbolic_eco.show.printing.markdown import picture_bytes
from symbolic_eco.write.formats.typeset import document

_SECONDS = 120
_MOST_RUNS = 3  # a table that spans pages settles its columns on a later run
_INSTALL = (
    "Install TeX Live (on Debian or Ubuntu: apt install texlive-latex-recommended lmodern), MacTeX or MiKTeX; "
    "or ask for .html, which needs nothing."
)


def write_tex(blocks: Sequence[Block], notation: Notation, target: Path) -> Path:
    stem, pictures = re.sub(r"[^A-Za-z0-9-]+", "-", target.stem), [b for b in blocks if isinstance(b, Picture)]
    files = {f"{stem}-figure-{number}.pdf": picture for number, picture in enumerate(pictures, start=1)}
    source = document(blocks, notation, list(files))
    for name, picture in files.items():
        write_whole(target.with_name(name), picture_bytes(picture.figure, "pdf"))
    return write_whole(target, source)


def write_pdf(blocks: Sequence[Block], notation: Notation, target: Path) -> Path:
    """Where no PDF can be made, the .tex is kept, so that the work is not lost."""
    program = shutil.which("pdflatex")
    if program is None:
        kept = write_tex(blocks, notation, _free_name(target))
        raise MissingToolError(f"pdflatex is not installed, so {kept} was written in place of {target}. {_INSTALL}")
    with tempfile.TemporaryDirectory() as folder:
        source = write_tex(blocks, notation, Path(folder, "document.tex"))
        complaint = _compile(program, source)
        if complaint is None:
            return write_whole(target, source.with_suffix(".pdf").read_bytes())
    kept = write_tex(blocks, notation, _free_name(target))
    if "not found" in complaint:
        raise MissingToolError(f"pdflatex lacks a package ({complaint}), so only {kept} was written. {_INSTALL}")
    raise FileError(f"pdflatex could not make {target}: {complaint} The source is kept as {kept}.")


def _free_name(pdf: Path) -> Path:
    """Nobody asked for this .tex, so it must not replace a manuscript of the same name."""
    path, number = pdf.with_suffix(".tex"), 1
    while path.exists():
        number += 1
        path = pdf.with_name(f"{pdf.stem}-{number}.tex")
    return path


def _compile(program: str, source: Path) -> str | None:
    """What went wrong, if anything."""
    command = [program, "-no-shell-escape", "-interaction=nonstopmode", "-halt-on-error", source.name]
    confined = {**os.environ, "openin_any": "p", "openout_any": "p"}
    for _ in range(_MOST_RUNS):
        try:
            run = subprocess.run(
                command,
                cwd=source.parent,
                env=confined,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=_SECONDS,
            )
        except (OSError, subprocess.TimeoutExpired) as error:
            return f"{error}."
        output = run.stdout.decode("utf-8", "replace")
        if run.returncode or not source.with_suffix(".pdf").exists():
            return next((line[1:].strip() for line in output.splitlines() if line.startswith("!")), "It wrote no page.")
        if "Rerun" not in output:
            break
    return None

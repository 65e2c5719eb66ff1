"""A study's folder holds its manifest, its parts while it runs, and its results."""

from __future__ import annotations

import hashlib
import json
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import polars as pl
from filelock import FileLock, Timeout

from .. import __version__
from ..core.atomic import target_of, writing
from ..core.errors import FourfoldError
from ..core.progress import say
from ..evaluation.coverage import FIGURES
from .identity import CODE, file_digest
from .parts import Part
from .spec import Spec
from .study import EXPORT, MANIFEST, PARTS, REPORT, RESULTS, Study

FORMAT = 1
_DIGITS = 24
_PART = re.compile(rf"(?P<name>\d+(?:-\d+){{4}})(?P<digest>\.[0-9a-f]{{{_DIGITS}}})?\.parquet")


def _manifest(folder: Path) -> dict[str, Any]:
    """Read a folder's manifest, and refuse one that is damaged or of a newer format."""
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
        newer = manifest["format"] > FORMAT
        # These look-ups fail if a key is missing, or if the spec is not a table.
        _ = {**manifest["spec"]}, manifest["complete"], manifest["version"], manifest["command"]
    except (OSError, ValueError, KeyError, TypeError):
        raise FourfoldError(f"'{folder}' has no readable {MANIFEST} of a study. Choose another folder.") from None
    if newer:
        raise FourfoldError(
            f"'{folder}' has format {manifest['format']}, and this version reads {FORMAT}. Upgrade fourfold."
        )
    return manifest


def _results_are_sound(folder: Path, manifest: Mapping[str, Any]) -> bool:
    """Say whether the results match their digest. Version 0.1.0 kept none, so each of its columns is read instead."""
    try:
        if "results_sha256" in manifest:
            return bool(file_digest(folder / RESULTS) == manifest["results_sha256"])
        rows = pl.scan_parquet(folder / RESULTS, glob=False)
        for name in {*rows.collect_schema(), *FIGURES, "label", "measure", "method", "level"}:
            rows.select(name).collect()
    except (OSError, pl.exceptions.PolarsError, pl.exceptions.PanicException):
        return False
    return True


def read_study(folder: str | os.PathLike[str]) -> Study:
    """Open a finished study."""
    path = Path(folder).expanduser().resolve()
    manifest = _manifest(path)
    if not manifest["complete"]:
        raise FourfoldError(f"The study in '{folder}' is unfinished. Run it again to resume.")
    if not _results_are_sound(path, manifest):
        raise FourfoldError(
            f"In '{folder}', {RESULTS} is missing, cut short or damaged. Copy it again, or run the study again "
            "to recompute it."
        )
    return Study(folder=path, manifest=manifest)


class Store:
    """A store manages the folder of a study that is being run. It deletes only files that a study wrote.

    A part's file name ends in a digest of its content, of which part it is, of the spec and of the code. So one that
    is damaged, misplaced or from other code is not found, and is computed again.
    """

    def __init__(self, folder: Path, spec: Spec, origin: Mapping[str, Any]) -> None:
        self.folder = folder
        self._spec = json.dumps(spec.source, sort_keys=True)
        if (folder / MANIFEST).exists():
            self.manifest = _manifest(folder)
            if json.dumps(self.manifest["spec"], sort_keys=True) != self._spec:
                raise FourfoldError(f"'{folder}' holds another study's results. Choose another folder.")
            if self.manifest["complete"] and not _results_are_sound(folder, self.manifest):
                say(f"{RESULTS} is missing or damaged, so it is computed again.")
                self.manifest["complete"] = False
                self._save_manifest()
        elif taken := [name for name in (RESULTS, EXPORT, PARTS, REPORT) if (folder / name).exists()]:
            raise FourfoldError(
                f"'{folder}' already has a '{taken[0]}' that is not this study's. Choose another folder."
            )
        else:
            self.manifest = {"format": FORMAT, "version": __version__, **origin, "seed": spec.seed}
            self.manifest |= {"complete": False, "spec": spec.source}
            self._save_manifest()
        self._was_complete = self.manifest["complete"]
        self._remove_temporary_files()

    def _remove_temporary_files(self) -> None:
        """Remove the half-written files that a killed run left."""
        for stray in (*self.folder.glob(".*"), *self.folder.glob(f"{PARTS}/.*")):
            target = target_of(stray.name) or ""
            if target in (MANIFEST, RESULTS, EXPORT, REPORT) or _PART.fullmatch(target):
                stray.unlink()

    def _save_manifest(self) -> None:
        with writing(self.folder / MANIFEST) as temporary:
            temporary.write_text(json.dumps(self.manifest, indent=2) + "\n", "utf-8")

    def _path(self, part: Part, content: bytes) -> Path:
        """Return the path that a part must have if this is its content."""
        identity = json.dumps([CODE, self._spec, part.name, part.stop, bool(part.exact)])
        digest = hashlib.sha256(identity.encode() + content).hexdigest()[:_DIGITS]
        return self.folder / PARTS / f"{part.name}.{digest}.parquet"

    def _part_files(self) -> Iterator[tuple[Path, re.Match[str]]]:
        """Yield each file that is named like a part, with the match of its name."""
        for path in self.folder.glob(f"{PARTS}/*.parquet"):
            if (match := _PART.fullmatch(path.name)) and path.is_file():
                yield path, match

    def sound(self, parts: Sequence[Part]) -> dict[Part, Path]:
        """Find the parts that are stored undamaged, with their paths."""
        by_name = {part.name: part for part in parts}
        found = {}
        for path, match in self._part_files():
            with suppress(OSError):
                if (part := by_name.get(match["name"])) and self._path(part, path.read_bytes()) == path:
                    found[part] = path
        return found

    def add(self, part: Part, content: bytes) -> None:
        """Store a finished part."""
        (self.folder / PARTS).mkdir(exist_ok=True)
        with writing(self._path(part, content)) as temporary:
            temporary.write_bytes(content)

    def finish(self, files: Sequence[Path]) -> None:
        """Join the parts' files into the results, and mark the study as complete."""
        with writing(self.folder / RESULTS) as temporary:
            pl.scan_parquet(list(files), glob=False).sink_parquet(temporary, row_group_size=50_000)
            digest = file_digest(temporary)
        for made_from_results in (EXPORT, REPORT):
            (self.folder / made_from_results).unlink(missing_ok=True)
        self.manifest |= {"complete": True, "version": __version__, "results_sha256": digest}
        self._save_manifest()

    def tidy_up(self) -> None:
        """Remove the parts, and their folder if nothing else is in it."""
        # Version 0.1.0's parts have no digest in their names. In a finished folder, such a file may be the user's.
        ours = [path for path, match in self._part_files() if match["digest"] or not self._was_complete]
        for path in ours:
            path.unlink()
        if ours:
            with suppress(OSError):
                (self.folder / PARTS).rmdir()


@contextmanager
def opened(folder: str | os.PathLike[str], spec: Spec, origin: Mapping[str, Any]) -> Iterator[Store]:
    """Lock the folder and yield its store. The system releases the lock if the process is killed."""
    path = Path(folder).expanduser().resolve()
    try:
        path.mkdir(parents=True, exist_ok=True)
        with FileLock(path / ".lock", timeout=0):
            yield Store(path, spec, origin)
    except Timeout:
        raise FourfoldError(
            f"'{folder}' is in use by a running study. Wait for it, or choose another folder."
        ) from None
    except (OSError, pl.exceptions.PolarsError) as error:
        reason = getattr(error, "strerror", None) or str(error).splitlines()[0]
        raise FourfoldError(f"Cannot write in '{folder}': {reason}. Mend that and run again to resume.") from None

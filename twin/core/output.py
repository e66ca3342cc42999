"""The output folder of any command: it records what was written, and only that is ever replaced.

Every command records what it wrote in the hidden file `.wearable-twin.json`, and replaces only that.

In the folder:
    Earlier results: refused, unless the command resumes; replaced with `--overwrite`.
    A file of yours, or one that you edited, under a name that the command writes: always refused.
    One of the command's inputs: never replaced.
    Other files: refused as not empty, unless the command resumes; left alone with `--overwrite`.
    A run in progress: always refused.

Earlier results wait as hidden `.NAME.replaced` files until the new ones are whole, so the disk must hold
both. They come back after an error or Ctrl-C, and the new work is then not kept; after a kill they stay
hidden until the command next succeeds. In a folder of the first release, which has no record, a file counts
as twin's by its name, its opening bytes and the files beside it, so an edit further down goes unnoticed.
"""

import glob
import hashlib
import json
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import filelock

from twin.core.errors import InputError
from twin.core.files import PARTIAL, write_json
from twin.core.progress import step
from twin.core.threads import threaded
from twin.core.unrecorded import SETTINGS, recognised

RECORD, _LOCK, _ASIDE = ".wearable-twin.json", ".wearable-twin.lock", ".replaced"
REPORT = ("report.html", "results.json")
_ADVICE = "Choose another --out, or add --overwrite."


@dataclass
class OutputFolder:
    """Make one before the work, so that a refusal comes at once, and write inside `writing()`.

    Attributes:
        writes: glob patterns of all that the command may write. Anyone else's file there is refused.
        inputs: what the command reads; whatever is no path is ignored.
        outdates: patterns of further files that go with the earlier results, if twin wrote them.
        settings: all that the results depend on, for a command that can resume.
    """

    path: Path
    overwrite: bool
    writes: Sequence[str]
    inputs: Sequence[Any] = ()
    outdates: Sequence[str] = ()
    settings: dict[str, Any] | None = None

    def __post_init__(self) -> None:
        if self.settings:
            self.writes = (*self.writes, SETTINGS)
        elif REPORT[0] in self.writes:  # A run whose report is another command's cannot be resumed.
            self.outdates = (*self.outdates, SETTINGS)
        self._check()

    @contextmanager
    def writing(self) -> Iterator[Path]:
        """Hold the folder. Earlier results wait under hidden names, and come back if the block fails."""
        with self._locked():
            self._files, earlier = self._check()
            self._before, moved = self._stamps(), []
            try:
                for name in earlier:
                    (self.path / name).replace(self.path / _hidden(name, _ASIDE))
                    moved.append(name)
                self._before = self._stamps()
                self.record()
                if self.settings:
                    write_json(self.path / SETTINGS, self.settings)
                yield self.path
            except BaseException:
                new = self._stamps().keys() - self._before.keys()
                resumable = bool(self.settings and not moved and any("/" in name for name in new))
                if not resumable:
                    self._remove(new)
                    for name in reversed(self._subfolders()):
                        with suppress(OSError):
                            (self.path / name).rmdir()
                    for name in moved:
                        (self.path / _hidden(name, _ASIDE)).replace(self.path / name)
                self.record(complete=not resumable)
                raise
            finally:
                self._remove(self._found(_hidden(pattern, f".*{PARTIAL}") for pattern in self.writes))
            self.record(complete=True)
            self._remove(self._found(_hidden(pattern, _ASIDE) for pattern in (*self.writes, *self.outdates)))

    def record(self, complete: bool = False) -> None:
        """List what is written so far. Until the list is `complete`, a killed command may have left more."""
        new = [name for name, stamp in self._stamps().items() if stamp != self._before.get(name)]
        digests = threaded(_digest, ((self.path / name,) for name in new))
        files = self._files | dict(zip(new, digests, strict=True))
        files = {name: files[name] for name in sorted(files) if (self.path / name).exists()}
        if files or not complete:
            write_json(self.path / RECORD, {"format": 1, "complete": complete, "files": files})
        else:
            (self.path / RECORD).unlink(missing_ok=True)

    def _check(self) -> tuple[dict[str, str], list[str]]:
        """Refuse whatever is in the way. Gives each recorded file's digest, and those that are to go."""
        folder = self.path
        existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        if not existing.is_dir():
            raise InputError(f"{existing} is a file, so {folder} cannot be the output folder.")
        if not os.access(existing, os.W_OK):
            raise InputError(f"{folder} cannot be written: no permission.")
        if not self.overwrite:
            self._check_resumable()
        record = _read(folder / RECORD)
        files = dict(record.get("files", {}))
        if not record.get("complete"):
            files |= {name: _digest(folder / name) for name in recognised(folder) if name not in files}
        inputs = [path for path in self.inputs if isinstance(path, str | Path) and Path(path).is_file()]
        inodes = {(stat.st_dev, stat.st_ino): path for path in inputs if (stat := Path(path).stat())}
        earlier, needed = [], self._found(self.writes)
        for name in self._found((*self.writes, *self.outdates)):
            path = folder / name
            if self.overwrite and (source := inodes.get((path.lstat().st_dev, path.lstat().st_ino))):
                raise InputError(
                    f"the results would replace {source}, which is an input. Choose another --out."
                )
            # Resuming checks the pieces of its work by itself, and makes the damaged ones again.
            piece = name == SETTINGS or ("/" in name and not self.overwrite)
            if name in files and (piece or files[name] == _digest(path)):
                earlier += [name] * self.overwrite
            elif name in needed:
                cause = "has changed since twin wrote it" if name in files else "was not written here by twin"
                raise InputError(f"{path} is in the way, and {cause}. Move it, or choose another --out.")
        for name in self._subfolders():
            if not (folder / name).is_dir():
                raise InputError(
                    f"{folder / name} is in the way of a folder. Move it, or choose another --out."
                )
        return files, earlier

    def _check_resumable(self) -> None:
        before, now = _read(self.path / SETTINGS), self.settings
        if not (now and "release" in before):
            if any(not p.name.endswith((RECORD, ".lock", PARTIAL)) for p in self.path.glob("*")):
                raise InputError(f"{self.path} is not empty. {_ADVICE}")
        elif changed := [name for name in now | before if before.get(name) != now.get(name)]:
            was, new = (str(side.get(changed[0], "unset"))[:60] for side in (before, now))
            reason = {
                "release": "another version of the models made it, and two versions are never mixed",
                "code": "your own code differs",
            }.get(changed[0], f"{changed[0]} was {was} and is now {new}")
            raise InputError(f"{self.path} holds a run with other settings: {reason}. {_ADVICE}")

    @contextmanager
    def _locked(self) -> Iterator[None]:
        made = [path for path in (self.path, *self.path.parents) if not path.exists()]
        self.path.mkdir(parents=True, exist_ok=True)
        try:
            held = filelock.FileLock(self.path / _LOCK).acquire(blocking=False)
        except filelock.Timeout:
            raise InputError(
                f"{self.path} is in use by another run. Wait, or choose another --out."
            ) from None
        try:
            with held:
                yield
        finally:
            if not (self.path / RECORD).exists():  # Nothing was written, so nothing is left behind.
                with suppress(OSError):
                    (self.path / _LOCK).unlink(missing_ok=True)
                    for path in made:
                        path.rmdir()

    def _found(self, patterns: Iterable[str]) -> dict[str, None]:
        names = (name for pattern in patterns for name in glob.glob(pattern, root_dir=self.path))  # noqa: PTH207
        return dict.fromkeys(sorted(Path(name).as_posix() for name in names))

    def _subfolders(self) -> dict[str, None]:
        return self._found(str(parent) for pattern in self.writes for parent in Path(pattern).parents[:-1])

    def _stamps(self) -> dict[str, tuple[int, int]]:
        stats = {name: (self.path / name).stat() for name in self._found(self.writes)}
        return {name: (stat.st_ino, stat.st_mtime_ns) for name, stat in stats.items()}

    def _remove(self, names: Iterable[str]) -> None:
        """Delete files, and the subfolders that this leaves empty."""
        for name in names:
            (self.path / name).unlink(missing_ok=True)
            with suppress(OSError):
                for parent in Path(name).parents[:-1]:
                    (self.path / parent).rmdir()


def publish(result: Any, folder: Path) -> None:
    """Write a result's report.html and results.json, the latter last, as the sign that all is done."""
    with step("Writing the report"):
        result.page().save(folder / "report.html")
    write_json(folder / "results.json", result.to_dict())


def _hidden(name: str, suffix: str) -> str:
    return Path(name).with_name(f".{Path(name).name}{suffix}").as_posix()


def _digest(path: Path) -> str:
    if path.is_symlink() or not path.is_file():
        return "no plain file"
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _read(path: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(path.read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}

"""What is checked before a job touches the disk."""

import fcntl
import hashlib
import os
import shutil
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from issjax.errors import InputError
from issjax.io.writer import Output


def require_distinct(reads: Sequence[Path], writes: Sequence[Path]) -> None:
    """Refuse to write a file that is read, or one file twice, under whatever names and links."""
    for place, path in enumerate(writes):
        for other in [*reads, *writes[:place]]:
            both_exist = path.exists() and other.exists()
            if path.samefile(other) if both_exist else path == other:
                role = "the input" if other in reads else "the output"
                raise InputError(f"{path} is the same file as {role} {other}; choose another name")


def require_room(outputs: Sequence[Output]) -> None:
    """Refuse outputs that will not fit. What an interrupted job left is reused or deleted."""
    needed: Counter[int] = Counter()
    for output in outputs:
        folder = output.partial.parent
        disk = folder.stat().st_dev
        needed[disk] += output.layout.size
        needed[disk] -= sum(512 * path.stat().st_blocks for path in leftovers(output))
        if needed[disk] > (free := shutil.disk_usage(folder).free):
            raise InputError(
                f"the output needs {needed[disk] / 1e6:,.1f} MB and {folder} has "
                f"{free / 1e6:,.1f} MB free; make room, or write to another disk"
            )


def leftovers(output: Output) -> list[Path]:
    """The partial files of any job on this output."""
    if output.path is None:
        return []
    partials = output.path.parent.glob(f"*.{'[0-9a-f]' * 8}.partial")
    return [path for path in partials if path.name.rsplit(".", 2)[0] == output.path.name]


@contextmanager
def locked(lock: Path) -> Iterator[None]:
    """Hold a lock file. The system releases it however the process ends."""
    with lock.open("ab") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            # Its last holder may have deleted it since it was opened.
            ours = os.path.samestat(os.fstat(file.fileno()), lock.stat())
        except (BlockingIOError, FileNotFoundError):
            ours = False
        except OSError:  # no locks on this filesystem; the partial files' tags keep jobs apart
            ours = True
        if not ours:
            raise InputError(
                f"another job is writing {lock.with_suffix('')}; wait, or choose another name"
            )
        try:
            yield
        finally:
            lock.unlink(missing_ok=True)


def file_identity(path: Path) -> str:
    """Size, time of change and a digest of 64 blocks: reading a whole survey would take hours."""
    status, digest = path.stat(), hashlib.sha256()
    with path.open("rb") as file:
        for block in range(64):
            file.seek(status.st_size * block // 64)
            digest.update(file.read(2**14))
    return f"{status.st_size} {status.st_mtime_ns} {digest.hexdigest()}"

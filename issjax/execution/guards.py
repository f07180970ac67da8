"""What is checked before a job touches the disk."""

import hashlib
import shutil
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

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
        needed[disk] -= sum(map(_bytes_on_disk, leftovers(output)))
        if needed[disk] > (free := shutil.disk_usage(folder).free):
            raise InputError(
                f"the output needs {needed[disk] / 1e6:,.1f} MB and {folder} has "
                f"{free / 1e6:,.1f} MB free; make room, or write to another disk"
            )


def _bytes_on_disk(path: Path) -> int:
    """Less than the size where a partial file has holes, if the system tells."""
    status = path.stat()
    return 512 * status.st_blocks if hasattr(status, "st_blocks") else status.st_size


def leftovers(output: Output) -> list[Path]:
    """The partial files of any job on this output."""
    if output.path is None:
        return []
    partials = output.path.parent.glob(f"*.{'[0-9a-f]' * 8}.partial")
    return [path for path in partials if path.name.rsplit(".", 2)[0] == output.path.name]


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Hold a lock file. The system releases it however the process ends."""
    lock = FileLock(path, timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(
            f"another job is writing {path.with_suffix('')}; wait, or choose another name"
        ) from None
    except (OSError, NotImplementedError):
        pass  # no locks on this filesystem; the partial files' tags keep jobs apart
    try:
        yield
    finally:
        # Deleted while it is held, lest it be the next job's. Windows allows that only afterwards,
        # and then not if the next job has it open.
        try:
            path.unlink(missing_ok=True)
        except PermissionError:
            lock.release()
            with suppress(PermissionError):
                path.unlink(missing_ok=True)
        lock.release()


def file_identity(path: Path) -> str:
    """Size, time of change and a digest of 64 blocks: reading a whole survey would take hours."""
    status, digest = path.stat(), hashlib.sha256()
    with path.open("rb") as file:
        for block in range(64):
            file.seek(status.st_size * block // 64)
            digest.update(file.read(2**14))
    return f"{status.st_size} {status.st_mtime_ns} {digest.hexdigest()}"

"""All that differs between Windows and POSIX systems."""

import contextlib
import errno
import mmap
import os
import select
import signal
import stat
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path

IS_WINDOWS = sys.platform == "win32"

if sys.platform == "win32":
    import ctypes
    import msvcrt
    import socket

    import filelock
    import platformdirs

    STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGBREAK)

    def allowed_cpus() -> int:
        return os.cpu_count() or 1

    def physical_memory() -> int:
        status = (ctypes.c_uint64 * 8)(64)  # MEMORYSTATUSEX: its own size, then the total
        ctypes.windll.kernel32.GlobalMemoryStatusEx(status)
        return status[1]

    def release_pages(mapped: mmap.mmap) -> None:
        """The system trims a process by itself."""

    def has_glibc() -> bool:
        return False

    def user_cache_folder() -> Path | None:
        return platformdirs.user_cache_path()

    def user_id() -> int:
        """Each user has a temporary folder of their own, so one number serves all."""
        return 0

    def is_safe_from_others(status: os.stat_result) -> bool:
        """Access lists decide that, and a user's own folders have strict ones."""
        return True

    def adopt_permissions(descriptor: int, replaced: os.stat_result) -> bool:
        """A new file gets its folder's access list."""
        return True

    def sync_directory(folder: Path) -> None:
        """A directory cannot be opened to be flushed."""

    def path_of_descriptor(descriptor: int) -> str | None:
        return None

    def is_broken_pipe(fault: BaseException) -> bool:
        is_of_output = getattr(fault, "filename", "") in (None, "standard output")
        is_invalid = isinstance(fault, OSError) and fault.errno == errno.EINVAL
        return isinstance(fault, BrokenPipeError) or (is_invalid and is_of_output)

    def wait_until_readable(descriptor: int, seconds: float | None) -> bool:
        """A pipe can only be peeked at. Without a limit, the read itself waits."""
        handle, waiting = ctypes.c_void_p(msvcrt.get_osfhandle(descriptor)), ctypes.c_uint32()
        peek, deadline = ctypes.windll.kernel32.PeekNamedPipe, time.monotonic() + (seconds or 0)
        while seconds is not None and peek(handle, None, 0, None, ctypes.byref(waiting), None):
            if waiting.value or time.monotonic() >= deadline:
                return bool(waiting.value)
            time.sleep(0.001)
        return True

    def wait_until_writable(descriptor: int) -> None:
        time.sleep(0.001)

    def signal_receiver() -> Callable[[], int]:
        receiving, sending = socket.socketpair()
        sending.setblocking(False)
        signal.set_wakeup_fd(sending.detach())
        return lambda: receiving.recv(1)[0]

    def shield_children_from_interrupts() -> None:
        """Ctrl-C reaches every process of a console."""

    def after_fork(callback: Callable[[], object]) -> None:
        """Processes do not fork."""

    @contextlib.contextmanager
    def exclusive_lock(path: Path) -> Iterator[bool]:
        lock = filelock.FileLock(path)
        try:
            lock.acquire(blocking=False)
        except filelock.Timeout:
            yield False
            return
        try:
            yield True
        finally:
            lock.release()

else:
    import fcntl

    STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)

    def allowed_cpus() -> int:
        affinity = getattr(os, "sched_getaffinity", None)  # macOS has none.
        return len(affinity(0)) if affinity else os.cpu_count() or 1

    def physical_memory() -> int:
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")

    def release_pages(mapped: mmap.mmap) -> None:
        """Takes a mapped file's pages out of this process's memory, until they are read again."""
        mapped.madvise(mmap.MADV_DONTNEED)

    def has_glibc() -> bool:
        with contextlib.suppress(OSError, ValueError):
            return bool(os.confstr("CS_GNU_LIBC_VERSION"))
        return False

    def user_cache_folder() -> Path | None:
        """None for a user without a home, as under cron."""
        return Path(home, ".cache") if (home := os.environ.get("HOME")) else None

    def user_id() -> int:
        return os.getuid()

    def is_safe_from_others(status: os.stat_result) -> bool:
        """Whether only this user and root can change a file, a folder or a link."""
        is_shared = status.st_mode & 0o022 and not stat.S_ISLNK(status.st_mode)
        return status.st_uid in (0, os.getuid()) and not is_shared

    def adopt_permissions(descriptor: int, replaced: os.stat_result) -> bool:
        """Gives a new file another's mode and group, and if allowed its owner.

        Tells whether the group could be kept.
        """
        for owner, group in ((-1, replaced.st_gid), (replaced.st_uid, -1)):
            with contextlib.suppress(OSError):
                os.fchown(descriptor, owner, group)
        os.fchmod(descriptor, stat.S_IMODE(replaced.st_mode))
        return os.fstat(descriptor).st_gid == replaced.st_gid

    def sync_directory(folder: Path) -> None:
        """Makes a rename durable, where the file system and the folder's mode allow that."""
        try:
            descriptor = os.open(folder, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)
        except OSError as fault:
            if fault.errno not in (errno.EINVAL, errno.ENOTSUP, errno.EACCES):
                raise

    def path_of_descriptor(descriptor: int) -> str | None:
        """A name by which an open file can be opened again, though it has none of its own."""
        return path if os.path.exists(path := f"/dev/fd/{descriptor}") else None

    def is_broken_pipe(fault: BaseException) -> bool:
        return isinstance(fault, BrokenPipeError)

    def wait_until_readable(descriptor: int, seconds: float | None) -> bool:
        """False if the time ran out."""
        return _poll(descriptor, select.POLLIN, seconds)

    def wait_until_writable(descriptor: int) -> None:
        _poll(descriptor, select.POLLOUT, None)

    def _poll(descriptor: int, event: int, seconds: float | None) -> bool:
        poller = select.poll()  # `select.select` takes no descriptor over 1,023.
        poller.register(descriptor, event)
        return bool(poller.poll(None if seconds is None else 1000 * seconds))

    def signal_receiver() -> Callable[[], int]:
        """A function that any thread may call to wait for a signal, and get its number."""
        receiving, sending = os.pipe()
        os.set_blocking(sending, False)
        signal.set_wakeup_fd(sending)
        return lambda: os.read(receiving, 1)[0]

    def shield_children_from_interrupts() -> None:
        """Processes that this thread starts inherit a blocked SIGINT."""
        from multiprocessing import resource_tracker

        resource_tracker.ensure_running()  # Starting it later would unblock the signal.
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})

    def after_fork(callback: Callable[[], object]) -> None:
        os.register_at_fork(after_in_child=callback)

    @contextlib.contextmanager
    def exclusive_lock(path: Path) -> Iterator[bool]:
        """Tells whether the lock was free. It goes with the process, so a crash leaves none.

        filelock would refuse a file that another user has left.
        """
        descriptor = _open_lock(path)
        try:
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                # Its last holder may have removed the file since it was opened here.
                is_held = os.path.samestat(os.fstat(descriptor), path.stat())
            except (BlockingIOError, FileNotFoundError):
                is_held = False
            try:
                yield is_held
            finally:
                if is_held:
                    with contextlib.suppress(OSError):
                        path.unlink()
        finally:
            os.close(descriptor)

    def _open_lock(path: Path) -> int:
        """For writing if possible, which NFS needs. Any user may open a new one."""
        for access in (os.O_RDWR, os.O_RDONLY):
            with contextlib.suppress(FileNotFoundError, PermissionError):
                return os.open(path, access)
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW)
        with contextlib.suppress(OSError):
            os.fchmod(descriptor, 0o666)
        return descriptor

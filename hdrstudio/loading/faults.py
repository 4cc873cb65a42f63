"""Turns whatever goes wrong with a file into one message."""

from __future__ import annotations

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from hdrstudio.core.errors import HdrStudioError, InputError

FORMAT_NAMES = (
    "JPEG, PNG, TIFF, HEIC, AVIF, JPEG XL, WebP, BMP, PPM, OpenEXR, Radiance or camera RAW"
)

# With no handler at all, Python prints these libraries' remarks on damaged files.
for _library in ("tifffile", "imagecodecs", "PIL"):
    logging.getLogger(_library).addHandler(logging.NullHandler())


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Wraps all work on one file. Decoders meet damage with every kind of exception."""
    # Not `catch_warnings`, which is unsafe across threads.
    warnings.filterwarnings("ignore", module=r"PIL\.(TiffImagePlugin|Image$)|tifffile\.")
    try:
        yield
    except (HdrStudioError, ImportError):
        raise
    except MemoryError as error:
        raise InputError(
            "there is not enough memory to read it",
            file=path,
            remedy="Close other programs, or use fewer or smaller photographs.",
        ) from error
    except Exception as error:
        if isinstance(error, OSError) and error.strerror:
            raise unreadable(path, error) from error
        detail = " ".join(str(error).split())[:120] or type(error).__name__
        raise InputError(
            f"it is damaged or cut short ({detail})",
            file=path,
            remedy="Copy it from the camera again, or leave it out.",
        ) from error


def unreadable(path: Path, error: OSError) -> InputError:
    if isinstance(error, FileNotFoundError | NotADirectoryError):
        remedy = "Check the name, and that its disk is connected."
        return InputError("there is no such file or folder", file=path, remedy=remedy)
    remedy = "Check its permissions and its disk."
    return InputError(f"it cannot be read ({error.strerror})", file=path, remedy=remedy)


def unsupported(path: Path, what: str) -> InputError:
    return InputError(
        f"it is {what}, which cannot be used in a bracket",
        file=path,
        remedy=f"Use {FORMAT_NAMES} photographs.",
    )

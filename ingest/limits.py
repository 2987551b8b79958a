"""How much input is read before it is refused. Each limit is far above real use."""

from pathlib import Path

from models.errors import InputError

MEGABYTE = 2**20
MAX_FILE_BYTES = 200 * MEGABYTE
MAX_PORTFOLIO_BYTES = 4 * MEGABYTE
MAX_REPLY_BYTES = 50 * MEGABYTE
MAX_UNPACKED_BYTES = 500 * MEGABYTE
MAX_ZIP_MEMBERS = 50_000
MAX_ROWS = 5_000_000
MAX_COLUMNS = 1_100
MAX_SCENARIOS = 100_000


def read_bytes(path: Path, limit_bytes: int = MAX_FILE_BYTES) -> bytes:
    """A file's bytes. Raises InputError if it is missing, unreadable or over the limit."""
    try:
        too_large = path.stat().st_size > limit_bytes
        with path.open("rb") as file:
            # A pipe has no size to ask for.
            content = b"" if too_large else file.read(None if path.is_file() else limit_bytes + 1)
    except FileNotFoundError:
        raise InputError(f"{path} does not exist; check the path.") from None
    except IsADirectoryError:
        raise InputError(f"{path} is a folder; name a file in it.") from None
    except OSError as error:
        raise InputError(
            f"{path} cannot be read: {error.strerror}. Check its permissions."
        ) from None
    if too_large or len(content) > limit_bytes:
        raise InputError(
            f"{path} is larger than the limit of {limit_bytes // MEGABYTE} MB; check that it is "
            "the right file, or split it."
        )
    return content

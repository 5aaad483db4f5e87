"""What the user may say about a file. Each field is a flag of `dpstream cluster`."""

import codecs
import string

from attrs import field, frozen

from dpstream.errors import InputError

FORMATS = ("csv", "tsv", "jsonl", "json", "npy", "parquet")
_DELIMITERS = set(string.punctuation + " \t") - set('"+-.')
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}
_ASCII = bytes(range(128))


def _delimiter(text: str | None) -> str | None:
    return None if text is None else _DELIMITER_NAMES.get(text.lower(), text)


def _encoding(name: str | None) -> str | None:
    if name is None:
        return None
    try:
        codec = codecs.lookup(name).name
        # With a shift state or escapes, one row could change how the next is decoded.
        stateful = codec.startswith(("iso2022", "hz")) or codec.endswith("escape")
        if is_wide(codec) or (not stateful and _ASCII.decode(codec, "replace") == _ASCII.decode()):
            return codec
    except (LookupError, ValueError):
        raise InputError(f"--encoding {name!r} is unknown; try utf-8, utf-16 or cp1252") from None
    raise InputError(f"--encoding {name!r} cannot be read line by line; convert the file to UTF-8")


def is_wide(codec: str) -> bool:
    return codec.startswith(("utf-16", "utf-32"))


@frozen(kw_only=True)
class ReadOptions:
    """None leaves a choice to the file's name, first bytes and header."""

    format: str | None = None
    encoding: str | None = field(default=None, converter=_encoding)
    delimiter: str | None = field(default=None, converter=_delimiter)
    decimal: str | None = None
    header: bool | None = None
    skip_lines: int = 0
    width: int | None = None
    """From unnamed --bounds. JSON and lists then need no point to show it."""
    missing: tuple[str, ...] = ()
    person: str | None = None

    def __attrs_post_init__(self) -> None:
        if self.format not in (None, *FORMATS):
            raise InputError(f"--format must be one of {', '.join(FORMATS)}, got {self.format!r}")
        if self.delimiter is not None and self.delimiter not in _DELIMITERS:
            raise InputError(
                f"--delimiter must be tab, space or a punctuation mark that numbers and quotes "
                f"do not use, got {self.delimiter!r}"
            )
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal must be '.' or ',', got {self.decimal!r}")
        if self.skip_lines < 0:
            raise InputError(f"--skip-lines must not be negative, got {self.skip_lines}")

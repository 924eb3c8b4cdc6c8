"""The envelope of a .saygo file: magic, version, named and compressed sections, and a checksum."""

import hashlib
import struct
import zlib
from collections.abc import Mapping

from device.errors import ModelError

MAGIC = b"\x89SAYGO\r\n"
VERSION = 3
MAX_BYTES = 32 * 2**20  # Both as stored and once unpacked.
_HEADER = struct.Struct("<8sII")  # magic, version, sections
_SECTION = struct.Struct("<16sII")  # name, stored size, unpacked size
_DIGEST_BYTES = 32
_MAX_SECTIONS = 64


def pack(sections: Mapping[str, bytes]) -> bytes:
    parts = [_HEADER.pack(MAGIC, VERSION, len(sections))]
    for name, content in sections.items():
        stored = zlib.compress(content, 9)
        parts += [_SECTION.pack(name.encode("ascii"), len(stored), len(content)), stored]
    body = b"".join(parts)
    return body + hashlib.sha256(body).digest()


def unpack(content: bytes) -> dict[str, bytes]:
    """Check a file and return its sections by name. A ModelError's message reads on from the file's name."""
    if not content.startswith(MAGIC[: len(content)]) or not content:
        raise ModelError("is not a Saygo model. Make one with `saygo export`.")
    if len(content) > MAX_BYTES:
        raise ModelError(f"is larger than {MAX_BYTES // 2**20} MB. Export it with fewer commands.")
    if len(content) < _HEADER.size + _DIGEST_BYTES:
        raise damaged("it is cut short")
    _, version, count = _HEADER.unpack_from(content)
    body = content[:-_DIGEST_BYTES]
    if hashlib.sha256(body).digest() != content[-_DIGEST_BYTES:]:
        raise damaged("cut short or altered: the checksum is wrong")
    if version > VERSION:
        raise ModelError(f"has format version {version}, and this Saygo reads up to {VERSION}. Upgrade Saygo.")
    if count > _MAX_SECTIONS:
        raise damaged("too many sections")
    try:
        return _sections(body, count)
    except (struct.error, zlib.error, UnicodeDecodeError) as error:
        raise damaged("a section cannot be unpacked") from error


def version_of(content: bytes) -> int:
    """Return the format version of a valid model file."""
    return int(_HEADER.unpack_from(content)[1])


def pieces(content: bytes) -> list[bytes]:
    """Cut a valid model file where its sections meet. A section that has not changed gives the same piece."""
    cuts = [0, _HEADER.size]
    for _ in range(_HEADER.unpack_from(content)[2]):
        cuts.append(cuts[-1] + _SECTION.size + _SECTION.unpack_from(content, cuts[-1])[1])
    return [content[start:end] for start, end in zip(cuts, [*cuts[1:], len(content)], strict=True)]


def damaged(detail: str) -> ModelError:
    return ModelError(f"is damaged ({detail}). Export or copy it again.")


def _sections(body: bytes, count: int) -> dict[str, bytes]:
    sections, position, allowance = {}, _HEADER.size, MAX_BYTES
    for _ in range(count):
        name, stored, size = _SECTION.unpack_from(body, position)
        position += _SECTION.size
        allowance -= size
        if allowance < 0:
            raise damaged("its sections are too large")
        stream = zlib.decompressobj()
        content = stream.decompress(body[position : position + stored], size + 1)
        if len(content) != size or not stream.eof:
            raise damaged("a section has the wrong size")
        sections[name.rstrip(b"\0").decode("ascii")] = content
        position += stored
    if position != len(body) or len(sections) != count:
        raise damaged("its sections do not add up")
    return sections

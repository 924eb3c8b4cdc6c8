"""A model on its way in. It stays in memory until it has been checked, so a broken flash leaves nothing behind."""

import hashlib
import re
from collections.abc import Iterable
from typing import Any

from device.model import container
from firmware_bridge.errors import LinkError
from firmware_bridge.link.messages import PIECE_DIGEST, malformed, typed

_MOST_PIECES = 100


def piece_digest(piece: bytes) -> str:
    return hashlib.sha256(piece).hexdigest()[:PIECE_DIGEST]


class Upload:
    """A model file that is being received in pieces.

    `pieces` lists each one's digest and size. Those found in the `known` files need not be sent.
    """

    def __init__(self, sha256: str, pieces: list[Any], known: Iterable[bytes]) -> None:
        if not re.fullmatch("[0-9a-f]{64}", sha256) or len(pieces) > _MOST_PIECES:
            raise malformed()
        if any(len(typed(piece, list)) != 2 or typed(piece[1], int) <= 0 for piece in pieces):
            raise malformed()
        if sum(size for _, size in pieces) > container.MAX_BYTES:
            raise LinkError(f"The model is larger than {container.MAX_BYTES // 2**20} MB. Use fewer commands.")
        present = {(piece_digest(piece), len(piece)): piece for file in known for piece in container.pieces(file)}
        self.sha256 = sha256
        self.missing: list[list[int]] = []  # Spans of the file, as start and end.
        self._content = bytearray()
        for digest, size in pieces:
            start, piece = len(self._content), present.get((typed(digest, str), size))
            self._content += piece or bytes(size)
            if piece is None and self.missing and self.missing[-1][1] == start:
                self.missing[-1][1] += size
            elif piece is None:
                self.missing.append([start, start + size])

    def add(self, offset: int, chunk: bytes) -> None:
        end = offset + len(chunk)
        if end > len(self._content):
            raise malformed()
        self._content[offset:end] = chunk
        for span in self.missing:
            if offset <= span[0] < end:
                span[0] = end
        self.missing = [span for span in self.missing if span[0] < span[1]]

    def whole(self) -> bytes:
        if hashlib.sha256(self._content).hexdigest() != self.sha256:
            raise LinkError("The model did not arrive whole, so the board keeps its old one. Send it again.")
        return bytes(self._content)

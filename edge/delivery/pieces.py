"""Cuts JSON that is too large for one publish into pieces, and joins them again."""

import math

from .codec import Undecodable
from .frames import Piece

PIECE_BYTES = 80
"""Room for a piece's own fields."""


def cut(payload: bytes, room_bytes: int) -> list[Piece]:
    """Pieces that each take at most `room_bytes` as JSON."""
    whole, texts, start = payload.decode(), [], 0
    room_bytes -= PIECE_BYTES
    while start < len(whole):
        text = whole[start : start + room_bytes]
        while (size := _escaped_bytes(text)) > room_bytes:
            text = text[: len(text) * room_bytes // size]
        texts.append(text)
        start += len(text)
    return [Piece(index=index, count=len(texts), text=text) for index, text in enumerate(texts)]


def _escaped_bytes(text: str) -> int:
    # Compact JSON holds no control characters, so only these two grow when it is put in a string.
    return len(text.encode()) + text.count('"') + text.count("\\")


class Joiner:
    """Joins the pieces of one sender. A piece that comes out of turn is ignored."""

    def __init__(self, max_chars: float = math.inf) -> None:
        self._max_chars = max_chars
        self._texts: list[str] = []
        self._chars = 0

    def add(self, piece: Piece) -> str | None:
        """The whole text once its last piece has come. Raises `Undecodable` if it grows too long."""
        if piece.index == 0:
            self._texts, self._chars = [], 0
        if piece.index != len(self._texts):
            return None
        self._texts.append(piece.text)
        self._chars += len(piece.text) + PIECE_BYTES
        if self._chars > self._max_chars:
            self._texts = []
            raise Undecodable("oversized")
        if len(self._texts) < piece.count:
            return None
        texts, self._texts = self._texts, []
        return "".join(texts)

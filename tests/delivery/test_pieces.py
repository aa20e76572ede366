"""Pieces that come out of turn, start again, or add up to too much."""

import pytest
from fusion_edge.edge.delivery.codec import Undecodable, encode
from fusion_edge.edge.delivery.frames import Piece
from fusion_edge.edge.delivery.pieces import PIECE_BYTES, Joiner, cut

A, B, C = (Piece(index=index, count=3, text=text) for index, text in enumerate("abc"))


@pytest.mark.parametrize("pieces", [(A, C, B, C), (A, B, B, C), (A, B, A, B, C), (B, C, A, B, C)])
def test_a_piece_out_of_turn_is_ignored_and_a_first_one_starts_again(pieces):
    joiner = Joiner()
    assert [joiner.add(piece) for piece in pieces] == [None] * (len(pieces) - 1) + ["abc"]


def test_the_limit_is_for_each_text_and_counts_the_pieces_own_fields():
    joiner = Joiner(max_chars=3 * (1 + PIECE_BYTES))
    assert [joiner.add(piece) for piece in (A, B, C, A, B)] == [None, None, "abc", None, None]
    with pytest.raises(Undecodable, match="oversized"):
        joiner.add(Piece(index=2, count=3, text="cc"))
    assert [joiner.add(piece) for piece in (C, A, B, C)] == [None, None, None, "abc"]


@pytest.mark.parametrize("text", ["a" * 999, '"' * 999, "\\" * 999, "é€" * 499])
def test_pieces_fill_their_room_and_never_exceed_it(text):
    pieces = cut(text.encode(), 400)
    sizes = [len(encode(piece)) for piece in pieces]
    assert 400 - PIECE_BYTES < min(sizes[:-1]) <= max(sizes) <= 400
    assert "".join(piece.text for piece in pieces) == text

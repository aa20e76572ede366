"""Seeds that depend on what is being decided, never on when or where."""

from hashlib import blake2b


def derive_seed(*parts: object) -> int:
    """A seed below 2**63 that is the same in every process. Parts are ints, strings and tuples of them."""
    return int.from_bytes(blake2b(repr(parts).encode(), digest_size=8).digest()) >> 1

import zlib


class Deflate:
    def run(self, data: bytes) -> bytes:
        return zlib.compress(data)

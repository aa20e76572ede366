"""Plug-in schedulers for tests."""


class Restless:
    def choose(self, current, others, rng):
        return rng.choice(others)

"""A model of movement: each user keeps a heading, and turns a little from one timeslot to the next."""

import numpy as np


class Drift:
    def move(self, users, seconds, rng):
        # A user's memory is 0 at first. It stays with the user, and is saved with the run.
        heading, has_heading = users.memory[:, 0], users.memory[:, 1]
        count = len(users.ids)
        heading += np.where(has_heading, rng.normal(0, 0.3, count), rng.uniform(0, 2 * np.pi, count))
        has_heading[:] = 1
        metres = users.speed_mps * seconds
        return users.xy_m + metres[:, None] * np.column_stack([np.cos(heading), np.sin(heading)])

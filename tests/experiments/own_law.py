"""A user's law, in a module that a cluster's workers cannot import."""

from dataclasses import dataclass


@dataclass
class Constant:
    rate_vph: float

    def next_rate_vph(self, reading):
        return self.rate_vph

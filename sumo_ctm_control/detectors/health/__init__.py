"""Which detectors and days can be trusted, and why not the others."""

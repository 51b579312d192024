"""Every detector format to one tidy table, and the health of each detector."""

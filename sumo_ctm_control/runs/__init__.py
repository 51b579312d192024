"""What both engines share: a run's inputs, its random draws, its tables and its metrics."""

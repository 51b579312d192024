"""The cell transmission model and its Monte Carlo."""

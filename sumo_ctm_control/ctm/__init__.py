"""The cell transmission model and its Monte Carlo.

`engine.run_ctm` runs a spec. `road.Road.run` takes plain arrays, for callers that try thousands
of demands or capacity paths. `stability` estimates whether queues grow.
"""

"""Defaults and names that the command line shows. Light to import, so that help comes at once."""

DEFAULT_CORRIDOR = "i210-east"
DEFAULT_RUNS = {"ctm": 50, "sumo": 4}
RUNS_FOLDER = "runs"
"""Inside a results folder, where the finished runs are stored."""
RESULT_FILES = ("summary.json", "cells.csv", "entries.csv", "report.html")

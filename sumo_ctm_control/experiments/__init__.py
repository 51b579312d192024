"""Strategies over paired runs, their statistics, and validation."""

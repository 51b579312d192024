"""What the planning benchmarks and their small versions in tests/ share."""

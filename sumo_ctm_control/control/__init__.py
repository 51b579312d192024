"""Metering laws and the throttle. Pure: both engines run this same code."""

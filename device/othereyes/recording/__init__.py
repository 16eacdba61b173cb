"""Snapshots and recordings of the calibrated scene."""

"""Exposures, camera profiles, the cameras and the bracket plan."""

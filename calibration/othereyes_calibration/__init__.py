"""Fits camera profiles and merges bracketed photographs."""

"""Screens and headsets: their light, their field of view and their lenses."""

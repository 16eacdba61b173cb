"""Screens and headsets: their light, their field of view and their lenses."""

from othereyes.displays.lens import Lenses
from othereyes.displays.profile import BUILT_IN, DisplayProfile
from othereyes.displays.profile_file import choose_display, profile_text

__all__ = ["BUILT_IN", "DisplayProfile", "Lenses", "choose_display", "profile_text"]

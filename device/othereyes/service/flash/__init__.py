"""The flash guard: it keeps live pictures within the general and red flash limits of WCAG 2.2, 2.3.1.

samples.py reads a picture, motion.py and following.py take out what a turning head explains, tally.py counts
what is left, and fog.py calms the parts that are about to flash too often. docs/wearing.md has the limits.
"""

from othereyes.service.flash.guard import FlashGuard, warm_up

__all__ = ["FlashGuard", "warm_up"]

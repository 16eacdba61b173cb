"""`othereyes display`: full screen on an attached display or headset."""

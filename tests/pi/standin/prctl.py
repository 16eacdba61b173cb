"""picamera2 imports this for a video output that the tests never open."""

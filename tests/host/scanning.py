import cv2
import numpy as np


def scanned(greys):
    """The text of a QR code. Each of OpenCV's readers misses some sound codes, so it gets several tries."""
    padded = np.pad(greys, 40, constant_values=255)
    readers = (cv2.QRCodeDetectorAruco(), cv2.QRCodeDetector())
    tries = (
        cv2.resize(np.rot90(padded, turn).copy(), None, fx=1 - turn / 8, fy=1 - turn / 8) for turn in range(4)
    )
    return next(
        (text for picture in tries for reader in readers if (text := reader.detectAndDecode(picture)[0])), ""
    )

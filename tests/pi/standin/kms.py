"""picamera2 imports this for a preview that the tests never open."""


class _AnyFormat:
    def __getattr__(self, name):
        return name


PixelFormat = PixelFormats = _AnyFormat()

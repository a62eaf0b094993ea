"""JPEG 2000, as a JP2 file or a bare stream."""

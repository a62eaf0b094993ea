"""One module a format, imported when a file of that format turns up.

Each has `decode(file, max_pixels) -> Picture`. Those that write have
`encode(picture, quality, warnings) -> bytes`, and are given only what their row in `format_table.py` holds.
The picture's `format` is then the one to write.
"""

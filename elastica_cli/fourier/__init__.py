"""The FFT of images, which is most of a deconvolution's time.

`transforms.py` has what the rest of the package calls. It gives float32 planes to the kernels of `planes.py`
and `stockham.py`, which use wider registers than SciPy's builds do, and anything else to SciPy.
"""

"""The public functions: the three tasks on NumPy arrays. The commands call them too."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from elastica_cli.arguments import ConfigName, Number, as_mask, log_of, request_of, thread_count
from elastica_cli.jit.threads import limit as limit_threads
from elastica_cli.masks.holes import Mask
from elastica_cli.messages.phrases import as_keyword
from elastica_cli.messages.report import worded
from elastica_cli.pipeline.arrays import Layout
from elastica_cli.pipeline.findings import SecondChannelIsAlpha
from elastica_cli.pipeline.restore import restore
from elastica_cli.restoration.log import Callback, Progress
from elastica_cli.restoration.observation import Observation
from elastica_cli.restoration.result import Result
from elastica_cli.settings.settings import Task

__all__ = ["Result", "deblur", "denoise", "inpaint"]


def denoise(
    image: ArrayLike | Observation,
    *,
    strength: Number | None = None,
    effort: str | None = None,
    region: ArrayLike | str | Mask | None = None,
    sigma: Number | None = None,
    noise: str | None = None,
    pattern: str | None = None,
    keep_grain: Number | None = None,
    stack: str | None = None,
    # The method and its energy.
    config: ConfigName | None = None,
    method: str | None = None,
    model: str | None = None,
    a: Number | None = None,
    b: Number | None = None,
    eps: Number | None = None,
    p: Number | None = None,
    refine: bool | None = None,
    colour: str | None = None,
    # The solver's run.
    parameters: Mapping[str, Any] | None = None,
    start: ArrayLike | str | None = None,
    tol: Number | None = None,
    max_iter: int | None = None,
    seed: int | None = None,
    tile: int | None = None,
    threads: int | None = None,
    # What the array holds.
    channel_axis: int | None = -1,
    axes: str | None = None,
    alpha: bool | None = None,
    bayer: bool | None = None,
    range: Sequence[float] | str | None = None,
    nodata: float | None = None,
    # What is measured.
    reference: ArrayLike | None = None,
    log: bool | None = True,
    log_gradient: bool | None = None,
    progress: Progress | None = None,
    callback: Callback | None = None,
    **others: Any,
) -> Result:
    """Remove noise from an image. Its kind and level are found in the image, so no keyword is needed.

    Parameters
    ----------
    image : array_like
        (rows, columns) or (rows, columns, channels), of any real type and range. It is not changed. NaN,
        infinite and masked values are missing: they affect nothing, and come back as they were.
    strength : float, optional
        Scales the automatic weights. More is smoother, and 0 changes nothing. The default is 1.
    effort : {"fast", "normal", "best"}, optional
        Time against quality, for the method "auto". The default is "normal".
    region : array_like or str, optional
        Estimates and works only here, and blends the result in. The rest comes back bit for bit. It is a
        mask like that of `inpaint`, such as "circle:300,200,80".
    sigma : float, optional
        The noise's standard deviation, as a fraction of the range. It is estimated by default.
    noise : {"auto", "gaussian", "poisson", "impulse", "speckle", "rician"}, optional
        The kind of noise. The default is "auto", or "gaussian" for a named method.
    pattern : {"auto", "stripes", "periodic", "none"}, optional
        Which noise with a pattern to subtract. The default is "auto", or "none" for a named method.
    keep_grain : float, optional
        Puts back this fraction, from 0 to 1, of the noise in the brightness. 1 removes colour noise only.
    stack : {"auto", "joint", "separate"}, optional
        Whether a stack's frames help each other. The default is "auto", or "separate" for a named method.

    Other Parameters
    ----------------
    config : str or path, optional
        A preset's name, such as "halm-gaussian", or a TOML file. Keywords beat its values.
    method : str, optional
        The default, "auto", gives the best image. Any other, such as "dg", runs one paper's method alone.
    model : {"elastica", "tv", "tvp", "trv", "tac", "colour-tv"}, optional
        The regulariser. The default is "elastica".
    a, b : float, optional
        The weights of the edges' length and curvature, for an image from 0 to 1. They follow the noise
        by default.
    eps, p : float, optional
        The ε in the gradient's length √(|∇u|² + ε), and the exponent of the model "tvp".
    refine : bool, optional
        Whether texture is brought back after the solver. By default only the method "auto" does that.
    colour : {"opponent", "separate"}, optional
        Whether the solver works on brightness and chroma, as "auto" does, or on the channels as they are.
    parameters : dict, optional
        The method's own, which ``elastica methods NAME`` lists.
    start : array_like or {"smooth", "edges", "curves", "input", "random", "constant"}, optional
        Where the solver starts. An array is like the image.
    tol, max_iter : optional
        When the solver stops. Each method has its own defaults.
    seed : int, optional
        The seed of a random start or ordering, and of copied texture. The default is 0.
    tile : int, optional
        The longest side of a tile in pixels. 0 never tiles.
    threads : int, optional
        How many threads to use. The default is one a core.
    channel_axis : int or None
        Where an image with three axes has its channels.
    axes : str, optional
        Admits a stack, with a letter for each axis, in any order, such as "ZYX", "TYXC" or "XYZT".
    alpha : bool, optional
        By default the last of two or four channels is alpha. False restores it as data.
    bayer : bool, optional
        The image is a 2×2 colour mosaic, and stays one. `deblur` refuses it.
    range : (float, float), optional
        The values of black and white. They are guessed by default.
    nodata : float, optional
        A value that marks no measurement.
    reference : array_like, optional
        The clean image, for PSNR and SSIM.
    log : bool or None
        True measures the energy at every iteration. False measures only the first and the last, which is
        faster, and None only the last.
    log_gradient : bool, optional
        Adds the norm of the energy's gradient to the history.
    progress : callable, optional
        Called with the name of the stage that runs, and the fraction of the work that is done.
    callback : callable, optional
        Called after each of the solver's iterations, with its row of the history and the iterate in the
        image's type and units. If it returns True, the solver stops. The image is then not cut into tiles.
    **others
        The keywords of the other two tasks get a note, so that one dict of settings serves all three.

    Returns
    -------
    Result
        Its `image` has the input's shape, type and units.

    Raises
    ------
    SettingError
        If a keyword is unknown, or its value is wrong.
    InputError
        If an array cannot be used.
    DivergenceError
        If the solver blows up, as it may with parameters of your own.

    Examples
    --------
    >>> import numpy as np
    >>> from elastica_cli import denoise
    >>> clean = np.full((64, 64), 0.2)
    >>> clean[16:48, 16:48] = 0.8
    >>> noisy = np.random.default_rng(0).normal(clean, 0.1)
    >>> result = denoise(noisy, reference=clean)
    >>> result.psnr > 30
    True
    >>> result.found["noise"]["kind"]
    'gaussian'

    One paper's method, with its energy at each iteration:

    >>> history = denoise(noisy, method="dg", a=0.05, b=0.02, max_iter=5).history
    >>> history[5].energy < history[0].energy
    True

    A paper's preset, ended by a callback:

    >>> result = denoise(noisy, config="halm-gaussian", callback=lambda row, image: row.iteration == 12)
    >>> result.iterations, result.stop_reason
    (12, 'callback')
    """
    return _run("denoise", **locals())


def inpaint(
    image: ArrayLike | Observation,
    mask: ArrayLike | str | Mask,
    *,
    fill: str | None = None,
    grow: int | str | None = None,
    invert_mask: bool | None = None,
    mask_threshold: float | None = None,
    strength: Number | None = None,
    effort: str | None = None,
    region: ArrayLike | str | Mask | None = None,
    sigma: Number | None = None,
    # The method and its energy.
    config: ConfigName | None = None,
    method: str | None = None,
    model: str | None = None,
    a: Number | None = None,
    b: Number | None = None,
    eps: Number | None = None,
    p: Number | None = None,
    refine: bool | None = None,
    colour: str | None = None,
    # The solver's run.
    parameters: Mapping[str, Any] | None = None,
    start: ArrayLike | str | None = None,
    tol: Number | None = None,
    max_iter: int | None = None,
    seed: int | None = None,
    tile: int | None = None,
    threads: int | None = None,
    # What the array holds.
    channel_axis: int | None = -1,
    axes: str | None = None,
    alpha: bool | None = None,
    bayer: bool | None = None,
    range: Sequence[float] | str | None = None,
    nodata: float | None = None,
    # What is measured.
    reference: ArrayLike | None = None,
    log: bool | None = True,
    log_gradient: bool | None = None,
    progress: Progress | None = None,
    callback: Callback | None = None,
    **others: Any,
) -> Result:
    """Fill the holes that a mask marks. Pixels outside the holes come back bit for bit.

    Parameters
    ----------
    image : array_like
        (rows, columns) or (rows, columns, channels), of any real type and range. It is not changed, and its
        values in the holes have no effect.
    mask : array_like or str
        (rows, columns), True or white in the holes. Or forms joined by +, such as "rect:X,Y,W,H",
        "circle:X,Y,R", "line:X,Y,X,Y,WIDTH", "polygon:X,Y,X,Y,X,Y", "colour:ff00ff", "alpha" and "nodata".
    fill : {"auto", "structure", "texture"}, optional
        "structure" continues lines and shading, and "texture" also copies from elsewhere. The default is
        "auto", which decides hole by hole, or "structure" for a named method.
    grow : int or "auto", optional
        Widens the holes by so many pixels, so 0 keeps the mask exact. The default is "auto", which widens
        them until no damage is left on their rim, or 0 for a named method.
    invert_mask : bool, optional
        The mask marks what to keep.
    mask_threshold : float, optional
        A soft mask marks a hole above this fraction of white.
    strength, effort, region
        As for `denoise`. The region limits the mask.
    sigma : float, optional
        Also removes noise of this standard deviation, as a fraction of the range, from the known pixels.

    Other Parameters
    ----------------
    config, method, model, a, b, eps, p, refine, colour, parameters, start, tol, max_iter, seed, tile, threads
        As for `denoise`.
    channel_axis, axes, alpha, bayer, range, nodata
        As for `denoise`.
    reference, log, log_gradient, progress, callback, **others
        As for `denoise`.

    Returns
    -------
    Result
        Its `image` has the input's shape, type and units.

    Examples
    --------
    >>> import numpy as np
    >>> from elastica_cli import inpaint
    >>> bar = np.zeros((48, 48), np.uint8)
    >>> bar[20:28] = 200
    >>> cut = bar.copy()
    >>> cut[:, 22:26] = 0
    >>> filled = inpaint(cut, "rect:22,8,4,32").image
    >>> bool(filled[24, 24] > 190)
    True
    """
    return _run("inpaint", **locals())


def deblur(
    image: ArrayLike | Observation,
    psf: ArrayLike | str | None = None,
    *,
    psf_size: int | None = None,
    measured_psf: bool | None = None,
    gamma: Number | None = None,
    voxel: Sequence[float] | str | None = None,
    strength: Number | None = None,
    effort: str | None = None,
    region: ArrayLike | str | Mask | None = None,
    sigma: Number | None = None,
    noise: str | None = None,
    stack: str | None = None,
    # The method and its energy.
    config: ConfigName | None = None,
    method: str | None = None,
    model: str | None = None,
    a: Number | None = None,
    b: Number | None = None,
    eps: Number | None = None,
    p: Number | None = None,
    refine: bool | None = None,
    colour: str | None = None,
    # The solver's run.
    parameters: Mapping[str, Any] | None = None,
    start: ArrayLike | str | None = None,
    tol: Number | None = None,
    max_iter: int | None = None,
    seed: int | None = None,
    tile: int | None = None,
    threads: int | None = None,
    # What the array holds.
    channel_axis: int | None = -1,
    axes: str | None = None,
    alpha: bool | None = None,
    bayer: bool | None = None,
    range: Sequence[float] | str | None = None,
    nodata: float | None = None,
    # What is measured.
    reference: ArrayLike | None = None,
    log: bool | None = True,
    log_gradient: bool | None = None,
    progress: Progress | None = None,
    callback: Callback | None = None,
    **others: Any,
) -> Result:
    """Undo a blur. Without a PSF it is estimated, and a sharp image comes back as it is, with a note.

    Parameters
    ----------
    image : array_like
        (rows, columns) or (rows, columns, channels), of any real type and range. It is not changed.
    psf : array_like or str, optional
        The point spread function: the image of one bright point, with its centre in the middle. A name may
        be "gaussian:SIGMA", "box:SIDE", "disk:RADIUS" or "motion:LENGTH,DEGREES", in pixels. "disk",
        "motion", "gaussian" or "shake" estimates one of that kind. A volume takes a 3-D array, or
        "widefield:NA,NANOMETRES,INDEX".
    psf_size : int, optional
        The widest blur to look for, in pixels.
    measured_psf : bool, optional
        `psf` shows a bead or a star, so its background is removed and it is centred. By default
        the method auto takes a spot on a level background for one.
    gamma : float or "auto", optional
        Deblurs in linear light, which is value^gamma. The default is "auto", or 1 for a named method.
    voxel : (float, float, float), optional
        The size of a voxel, Z, Y and X in µm, for a 3-D PSF.
    strength, effort, region, sigma, stack
        As for `denoise`.
    noise : {"auto", "gaussian", "poisson"}, optional
        The kind of noise. The default is "auto", or "gaussian" for a named method.

    Other Parameters
    ----------------
    config, method, model, a, b, eps, p, refine, colour, parameters, start, tol, max_iter, seed, tile, threads
        As for `denoise`.
    channel_axis, axes, alpha, bayer, range, nodata
        As for `denoise`.
    reference, log, log_gradient, progress, callback, **others
        As for `denoise`.

    Returns
    -------
    Result
        Its `image` has the input's shape, type and units, and its `psf` is the PSF that was used.

    Examples
    --------
    >>> import numpy as np
    >>> from scipy.ndimage import gaussian_filter
    >>> from elastica_cli import deblur
    >>> sharp = np.full((64, 64), 0.2)
    >>> sharp[16:48, 16:48] = 0.8
    >>> blurred = np.random.default_rng(0).normal(gaussian_filter(sharp, 1.5), 0.005)
    >>> result = deblur(blurred, "gaussian:1.5")
    >>> bool(np.std(result.image - sharp) < np.std(blurred - sharp) / 2)
    True
    """
    return _run("deblur", **locals())


def _run(
    task: Task,
    image: ArrayLike | Observation,
    *,
    mask: ArrayLike | str | Mask | None = None,
    psf: ArrayLike | str | None = None,
    region: ArrayLike | str | Mask | None,
    config: ConfigName | None,
    start: ArrayLike | str | None,
    reference: ArrayLike | None,
    channel_axis: int | None,
    alpha: bool | None,
    threads: int | None,
    log: bool | None,
    progress: Progress | None,
    callback: Callback | None,
    others: Mapping[str, Any],
    **keywords: Any,
) -> Result:
    """Carry out a task, given all the arguments of its public function.

    A command passes an `Observation`, which carries what the file declares, and gets frames back.
    """
    keywords |= others
    settings, psf, start, region, config_notes = request_of(task, keywords, config, start, psf, region)
    if callback is not None:  # It is to see the whole image.
        settings = replace(settings, tile=0)

    layout = None
    if isinstance(image, Observation):
        observed = image
    else:
        layout = Layout.of(image, settings.axes, channel_axis, alpha)
        observed = layout.observation(reference, start)
        if psf is not None and not isinstance(psf, str):
            psf = layout.psf(psf)
    if psf is not None:
        observed = replace(observed, psf=psf if isinstance(psf, str) else np.asarray(psf))
    marked = as_mask(mask, layout) if task == "inpaint" else None
    inside = None if region is None else as_mask(region, layout, "region")

    with limit_threads(thread_count(threads)):
        result = restore(observed, marked, settings, log_of(log, progress, callback, layout), inside)

    if layout is not None:
        result = replace(result, image=layout.restored_image(result), psf=layout.psf_as_given(result.psf))
        if alpha is None and layout.has_alpha and observed.channels == 1:
            result = replace(result, findings=[SecondChannelIsAlpha(), *result.findings])
    result = worded(result, as_keyword)
    return replace(result, notes=[*config_notes, *result.notes])

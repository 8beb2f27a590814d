"""PNG, JPEG and TIFF images as arrays of height × width, or height × width × channels."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from romkit.arrays import Array
from romkit.errors import InputError, warn
from romkit.formats.atomic import replacing
from romkit.formats.series.variable import reading
from romkit.formats.text import existing_file
from romkit.memory import require_memory

SUFFIXES = (".png", ".jpg", ".jpeg", ".tif", ".tiff")

_ORIENTATION = 274  # The number of the tag, in TIFF and in Exif.


def read_image(path: Path) -> Array:
    """The pixels, upright and at their own depth: grey or RGB, with alpha last if there is one."""
    file = existing_file(path)
    with reading(path, "an image"):
        with file.open("rb") as stream:
            head = stream.read(26)
        # Pillow reads 16-bit colour as 8-bit, without a word.
        if head.startswith(b"\x89PNG") and head[24] == 16:
            return _deep_png(file)
        if head[:2] in (b"II", b"MM") and (pixels := _deep_tiff(file)) is not None:
            return pixels
        return _with_pillow(file)


def _deep_png(file: Path) -> Array:
    import png
    from PIL import Image

    width, height, rows, facts = png.Reader(bytes=file.read_bytes()).read()
    require_memory(4 * width * height * facts["planes"], str(file), "Use a smaller image.")
    pixels = np.array([np.asarray(row, np.uint16) for row in rows]).reshape(height, width, -1)
    with Image.open(file) as opened:
        orientation = opened.getexif().get(_ORIENTATION, 1)
    return _upright(pixels[..., 0] if facts["planes"] == 1 else pixels, orientation)


def _deep_tiff(file: Path) -> Array | None:
    import tifffile

    with tifffile.TiffFile(file) as tiff:
        page, series = tiff.pages.first, tiff.series[0]
        if series.shape != page.shape:
            raise InputError(f"{file}: holds {len(tiff.pages)} pages. Save the stack as .npy.")
        # Pillow reads signed bytes as unsigned ones.
        if page.bitspersample <= 8 and page.dtype != np.int8:
            return None
        colours = tifffile.PHOTOMETRIC(page.photometric).name
        if colours not in ("MINISBLACK", "MINISWHITE", "RGB"):
            raise InputError(f"{file}: its colours are of the kind {colours}. Save it as RGB.")
        require_memory(page.nbytes, str(file), "Use a smaller image.")
        try:
            pixels: Array = page.asarray()
        except (ValueError, ImportError):
            if page.samplesperpixel > 1:
                raise
            return None  # Pillow has more codecs, and keeps the depth of a grey image.
        if colours == "MINISWHITE" and pixels.dtype.kind == "u" and pixels.ndim == 2:
            pixels = (2**page.bitspersample - 1) - pixels
        pixels = np.moveaxis(pixels, 0, -1) if page.axes == "SYX" else pixels
        return _upright(pixels, page.tags.valueof(_ORIENTATION, 1))


def _upright(pixels: Array, orientation: int) -> Array:
    """Orientations 1 to 8 say at which sides of the picture the first row and column lie."""
    if orientation in (5, 6, 7, 8):
        pixels = pixels.swapaxes(0, 1)
    down, right = (-1 if orientation in turned else 1 for turned in ((3, 4, 7, 8), (2, 3, 6, 7)))
    return pixels[::down, ::right]


def _with_pillow(file: Path) -> Array:
    from PIL import Image, ImageOps

    with Image.open(file) as opened:
        if getattr(opened, "n_frames", 1) > 1:
            warn(f"{file}: only the first of its frames is read.")
        image = ImageOps.exif_transpose(opened)
        if image.mode == "1":
            image = image.convert("L")
        elif image.mode not in ("L", "LA", "RGB", "RGBA", "F") and not image.mode.startswith("I"):
            image = image.convert("RGBA" if image.has_transparency_data else "RGB")
        return np.asarray(image)


def write_image(path: Path, pixels: Array) -> None:
    """Write the format that the suffix names, or refuse if that would lose depth or a channel."""
    suffix, planes = path.suffix.lower(), pixels.shape[2] if pixels.ndim == 3 else 1
    types = {".png": "BH", ".jpg": "B", ".jpeg": "B"}.get(suffix, "bBhHiIefd")
    lacks_alpha = suffix in (".jpg", ".jpeg") and planes in (2, 4)
    if pixels.ndim > 3 or planes > 4 or pixels.dtype.char not in types or lacks_alpha:
        raise InputError(
            f"{path}: this format cannot hold {pixels.dtype} values of the shape {pixels.shape}. "
            "Name a .png or .tif file for an image, or an .npy file for anything."
        )
    pixels = pixels.reshape(pixels.shape[:2]) if planes == 1 else pixels
    with replacing(path) as temporary, temporary.open("wb") as stream:
        if suffix in (".tif", ".tiff"):
            import tifffile

            tifffile.imwrite(
                stream,
                pixels,
                photometric="rgb" if planes > 2 else "minisblack",
                planarconfig="contig" if planes > 1 else None,
                extrasamples=["unassalpha"] if planes in (2, 4) else None,
                compression="zlib",
            )
        elif pixels.dtype == np.uint16:
            import png

            size = pixels.shape[1], pixels.shape[0]
            writer = png.Writer(*size, greyscale=planes < 3, alpha=planes in (2, 4), bitdepth=16)
            writer.write(stream, pixels.reshape(len(pixels), -1))
        else:
            from PIL import Image

            Image.fromarray(pixels).save(stream, "PNG" if suffix == ".png" else "JPEG", quality=95)

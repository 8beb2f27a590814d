import zlib

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal
from PIL import Image, ImageOps

from romkit import InputError
from romkit.formats.image import read_image, write_image

PIXELS = np.arange(6, dtype=np.uint16).reshape(2, 3) * 1000


@pytest.mark.parametrize("suffix", ["png", "tif"])
@pytest.mark.parametrize("orientation", range(1, 9))
def test_a_deep_image_is_turned_as_pillow_turns_it(tmp_path, suffix, orientation):
    image, path = Image.fromarray(PIXELS), tmp_path / f"a.{suffix}"
    image.getexif()[274] = orientation
    image.save(path, exif=image.getexif())
    assert_array_equal(read_image(path), ImageOps.exif_transpose(image))


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_white_is_the_largest_value_at_any_depth(tmp_path, dtype):
    tifffile.imwrite(tmp_path / "a.tif", np.array([[0, 1]], dtype), photometric="miniswhite")
    white = np.iinfo(dtype).max
    assert_array_equal(read_image(tmp_path / "a.tif"), [[white, white - 1]])


def test_signed_bytes_keep_their_sign(tmp_path):
    write_image(tmp_path / "a.tif", np.int8([[-3, 4]]))
    assert_array_equal(read_image(tmp_path / "a.tif"), [[-3, 4]])


def test_deep_inks_are_not_taken_for_red_green_blue_and_alpha(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", np.ones((2, 3, 4), np.uint16), photometric="separated")
    with pytest.raises(InputError, match="Save it as RGB"):
        read_image(tmp_path / "a.tif")


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_a_png_header_with_an_absurd_size_is_refused(tmp_path, dtype):
    write_image(path := tmp_path / "a.png", PIXELS.astype(dtype))
    content = bytearray(path.read_bytes())
    content[16:24] = (10**6).to_bytes(4) * 2
    content[29:33] = zlib.crc32(content[12:29]).to_bytes(4)
    path.write_bytes(content)
    with pytest.raises(InputError, match="4 TB|1000000000000 pixels"):
        read_image(path)

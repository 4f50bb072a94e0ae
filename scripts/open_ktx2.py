"""Opens a KTX2 file in Khronos's libktx, which `make setup` builds.

Prints its VkFormat, width, height, mips and faces. Writes each face of each mip to a second file.
"""

import ctypes
import sys
from ctypes import POINTER, byref, c_bool, c_size_t, c_uint32, c_void_p
from pathlib import Path

LOAD_IMAGE_DATA = 1


class Texture(ctypes.Structure):
    """The start of `ktxTexture2` in ktx.h."""

    _fields_ = (
        ("class_id", c_uint32),
        ("tables", c_void_p * 3),
        ("flags", c_bool * 4),
        ("width", c_uint32),
        ("height", c_uint32),
        ("depth", c_uint32),
        ("dimensions", c_uint32),
        ("mips", c_uint32),
        ("layers", c_uint32),
        ("faces", c_uint32),
        ("orientation", c_uint32 * 3),
        ("metadata_list", c_void_p),
        ("metadata_size", c_uint32),
        ("metadata", c_void_p),
        ("data_size", c_size_t),
        ("data", c_void_p),
        ("vk_format", c_uint32),
        ("descriptor", POINTER(c_uint32)),
    )


def check(status: int) -> None:
    if status != 0:
        sys.exit(f"libktx returned the error {status}")


library = ctypes.CDLL(f"{sys.prefix}/lib/libktx.so")
library.ktxTexture2_GetImageSize.restype = c_size_t
library.vk2dfd.restype = POINTER(c_uint32)

handle = POINTER(Texture)()
check(library.ktxTexture2_CreateFromNamedFile(sys.argv[1].encode(), LOAD_IMAGE_DATA, byref(handle)))
texture = handle.contents

ours, theirs = texture.descriptor, library.vk2dfd(texture.vk_format)
if ours[: ours[0] // 4] != theirs[: theirs[0] // 4]:
    sys.exit(f"the descriptor is {ours[: ours[0] // 4]}, not {theirs[: theirs[0] // 4]}")

with Path(sys.argv[2]).open("wb") as images:
    for mip in range(texture.mips):
        for face in range(texture.faces):
            offset = c_size_t()
            check(library.ktxTexture2_GetImageOffset(handle, mip, 0, face, byref(offset)))
            size = library.ktxTexture2_GetImageSize(handle, mip)
            images.write(ctypes.string_at(texture.data + offset.value, size))

print(texture.vk_format, texture.width, texture.height, texture.mips, texture.faces)

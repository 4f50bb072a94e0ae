// SPIR-V needs the format of a texture that a shader writes. DXIL has no such attribute.
#pragma once

#ifdef __spirv__
#define FORMAT(name) [[vk::image_format(name)]]
#else
#define FORMAT(name)
#endif

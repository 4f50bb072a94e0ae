#include "include/frame.hlsli"
#include "include/material.hlsli"

[shader("vertex")]
MeshPoint vs_main(uint index : SV_VertexID) {
    return place_vertex(vertices[index], frame.clip_from_world);
}

[shader("pixel")]
GBufferTexel ps_opaque(MeshPoint at, bool anticlockwise : SV_IsFrontFace) {
    return pack_surface(material_surface(at, anticlockwise));
}

// Apart from `ps_opaque`, because a shader that can discard loses the early depth test.
[shader("pixel")]
GBufferTexel ps_masked(MeshPoint at, bool anticlockwise : SV_IsFrontFace) {
    Surface surface = material_surface(at, anticlockwise);
    clip(material_opacity(at.uvs, at.color.a) - material.cutoff);

    return pack_surface(surface);
}

#include "include/material.hlsli"
#include "include/shading.hlsli"

[shader("vertex")]
MeshPoint vs_main(uint index : SV_VertexID) {
    return place_vertex(vertices[index], frame.clip_from_world);
}

// Returns premultiplied colour. Transmitted light is dimmed, but neither bent nor tinted.
[shader("pixel")]
float4 ps_main(MeshPoint at, bool anticlockwise : SV_IsFrontFace) : SV_Target {
    Surface surface = material_surface(at, anticlockwise);
    float4 position = unproject(uint2(at.clip.xy), at.clip.z);

    float opacity = material_opacity(at.uvs, at.color.a);
    float coverage = material.blended ? opacity : step(material.cutoff, opacity);
    float passed = surface.transmission * (1 - surface.metallic) * dot(surface.base_color, 1.0 / 3);

    return coverage * float4(shade(surface, position.xyz / position.w), 1 - passed);
}

#include "include/frame.hlsli"
#include "include/material.hlsli"

struct MaskedPoint {
    float4 clip : SV_Position;
    float4 uvs : TEXCOORD;
    float alpha : COLOR;
};

[shader("vertex")]
float4 vs_opaque(uint index : SV_VertexID) : SV_Position {
    return mul(frame.shadow_from_world, world_position(vertices[index]));
}

[shader("vertex")]
MaskedPoint vs_masked(uint index : SV_VertexID) {
    MeshPoint placed = place_vertex(vertices[index], frame.shadow_from_world);
    MaskedPoint masked = { placed.clip, placed.uvs, placed.color.a };

    return masked;
}

[shader("pixel")]
void ps_masked(MaskedPoint at) {
    clip(material_opacity(at.uvs, at.alpha) - material.cutoff);
}

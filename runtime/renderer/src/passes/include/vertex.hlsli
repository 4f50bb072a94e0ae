// A mesh's vertex, and what skinning.hlsl leaves of one in scratch.
#pragma once

#include "math.hlsli"
#include "mesh_point.hlsli"
#include "object.hlsli"

// Mirrors `Vertex` in resident/mesh.rs.
struct Vertex {
    float3 position;
    float handedness;
    float3 normal;
    uint red_green;
    float3 tangent;
    uint blue_alpha;
    // The material's first set in XY, and its second in ZW.
    float4 uvs;
};

float2 unpack_halves(uint packed) {
    return f16tof32(uint2(packed, packed >> 16));
}

float4 vertex_color(Vertex vertex) {
    return float4(unpack_halves(vertex.red_green), unpack_halves(vertex.blue_alpha));
}

uint pack_direction(float3 direction) {
    uint2 steps = uint2(round(32767 * (1 + encode_octahedral(normalize_or(direction, float3(0, 0, 1))))));

    return steps.x | steps.y << 16;
}

float3 unpack_direction(uint packed) {
    return decode_octahedral(float2(packed & 0xFFFF, packed >> 16) / 32767 - 1);
}

// Replaces a vertex's place and directions, and returns where it was in the frame before.
float3 read_deformed(StructuredBuffer<uint4> scratch, uint at, inout Vertex vertex) {
    uint4 now = scratch[at];
    uint4 before = scratch[at + 1];

    vertex.position = asfloat(now.xyz);
    vertex.normal = unpack_direction(now.w);
    vertex.tangent = unpack_direction(before.w);
    return asfloat(before.xyz);
}

// Whether a vertex's joints mirror it, which the lowest bit of its tangent says.
bool is_reversed(StructuredBuffer<uint4> scratch, uint at) {
    return scratch[at + 1].w & 1;
}

// All but `clip`. `reversed` says that the vertex has been mirrored already.
MeshPoint place_vertex(Vertex vertex, float3 previous, Object object, bool reversed = false) {
    float volume = volume_of(object.place);
    float mirror = (volume < 0) != reversed ? -1 : 1;
    float3 tangent = mul((float3x3)object.place, vertex.tangent);

    MeshPoint placed;
    placed.clip = 0;
    placed.position = mul(object.place, float4(vertex.position, 1));
    placed.previous = mul(object.earlier, float4(previous, 1));
    placed.normal = normalize_or(turn_normal(object.place, vertex.normal), float3(0, 1, 0));
    placed.tangent = float4(normalize_or(tangent, 0), vertex.handedness * mirror);
    placed.uvs = vertex.uvs;
    placed.color = vertex_color(vertex);
    placed.id = object.id;
    placed.scale = pow(max(abs(volume), 1e-36), 1.0 / 3) * mirror;
    return placed;
}

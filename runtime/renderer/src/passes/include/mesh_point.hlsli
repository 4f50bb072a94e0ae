// What the vertex stage gives the pixel stage.
#pragma once

#include "math.hlsli"

struct MeshPoint {
    // A surface that is drawn a second time must get the same depth.
    precise float4 clip : SV_Position;
    // In the world, now and in the previous frame.
    float3 position : POSITION;
    float3 previous : PREVIOUS;
    float3 normal : NORMAL;
    float4 tangent : TANGENT;
    // The material's first set in XY, and its second in ZW.
    float4 uvs : TEXCOORD;
    float4 color : COLOR;
    // The object's, from 1.
    nointerpolation uint id : ID;
    // The metres in a unit of the mesh. It is negative if the mesh is mirrored.
    nointerpolation float scale : SCALE;
};

// 1 on the front of a triangle, and -1 on its back.
float facing(MeshPoint at, bool anticlockwise) {
    return anticlockwise == (at.scale >= 0) ? 1 : -1;
}

float3 smooth_normal(MeshPoint at) {
    return normalize_or(at.normal, float3(0, 1, 0));
}

// MikkTSpace: the interpolated vectors are used as they are, and only the result is normalised.
float3 from_tangent_space(MeshPoint at, float3 local) {
    float3 bitangent = cross(at.normal, at.tangent.xyz) * at.tangent.w;

    return mul(local, float3x3(at.tangent.xyz, bitangent, at.normal));
}

float3 mapped_normal(MeshPoint at, float2 texel, float strength) {
    float2 slope = 2 * texel - 1;
    float3 local = float3(slope * strength, sqrt(saturate(1 - dot(slope, slope))));

    return normalize_or(from_tangent_space(at, local), smooth_normal(at));
}

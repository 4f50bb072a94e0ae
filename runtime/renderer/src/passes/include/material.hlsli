// Space 1: one material, and the surface that it gives a mesh.
#pragma once

#include "mesh.hlsli"
#include "surface.hlsli"

static const uint NO_TEXTURE = ~0u;

// Mirrors `Input` in resident/material.rs.
struct Input {
    // Multiplies a colour's texel, or is dotted with a number's, which also picks the channel.
    float4 factor;
    float3 u_row;
    uint uv_set;
    float3 v_row;
    float offset;
};

// Mirrors `MaterialConstants` there. Textures and samplers come in the order of the inputs.
struct Material {
    Input base_color;
    Input emissive;
    Input normal;
    Input roughness;
    Input metallic;
    Input occlusion;
    Input opacity;
    Input transmission;
    // Where opacity is less, there is no surface.
    float cutoff;
    bool blended;
    bool lit;
};

ConstantBuffer<Material> material : register(b0, space1);

#define TEXTURE(name, slot) \
    Texture2D name##_texture : register(t##slot, space1); \
    SamplerState name##_sampler : register(s##slot, space1)

TEXTURE(base_color, 0);
TEXTURE(emissive, 1);
TEXTURE(normal, 2);
TEXTURE(roughness, 3);
TEXTURE(metallic, 4);
TEXTURE(occlusion, 5);
TEXTURE(opacity, 6);
TEXTURE(transmission, 7);

#define INPUT(name) material.name, name##_texture, name##_sampler

float4 read_texel(Input input, Texture2D image, SamplerState filter, float4 uvs) {
    [branch] if (input.uv_set == NO_TEXTURE) {
        return 1;
    }

    float3 uv = float3(input.uv_set == 0 ? uvs.xy : uvs.zw, 1);
    return image.Sample(filter, float2(dot(input.u_row, uv), dot(input.v_row, uv)));
}

float3 read_color(Input input, Texture2D image, SamplerState filter, float4 uvs) {
    return input.factor.rgb * read_texel(input, image, filter, uvs).rgb;
}

float read_share(Input input, Texture2D image, SamplerState filter, float4 uvs) {
    return saturate(input.offset + dot(input.factor, read_texel(input, image, filter, uvs)));
}

float material_opacity(float4 uvs, float vertex_alpha) {
    return read_share(INPUT(opacity), uvs) * vertex_alpha;
}

// MikkTSpace: the interpolated vectors are used as they are, and only the result is normalised.
float3 shading_normal(MeshPoint at) {
    float3 normal = normalize_or(at.normal, float3(0, 1, 0));
    [branch] if (material.normal.uv_set == NO_TEXTURE) {
        return normal;
    }

    float2 slope = 2 * read_texel(INPUT(normal), at.uvs).xy - 1;
    float3 local = float3(slope * material.normal.factor.xy, sqrt(saturate(1 - dot(slope, slope))));
    float3 bitangent = cross(at.normal, at.tangent.xyz) * at.tangent.w;

    return normalize_or(mul(local, float3x3(at.tangent.xyz, bitangent, at.normal)), normal);
}

Surface material_surface(MeshPoint at, bool anticlockwise) {
    float side = anticlockwise ? placement.mirror : -placement.mirror;

    Surface surface;
    surface.base_color = saturate(read_color(INPUT(base_color), at.uvs) * at.color.rgb);
    surface.emissive = read_color(INPUT(emissive), at.uvs);
    surface.normal = shading_normal(at) * side;
    surface.roughness = read_share(INPUT(roughness), at.uvs);
    surface.metallic = read_share(INPUT(metallic), at.uvs);
    surface.occlusion = read_share(INPUT(occlusion), at.uvs);
    surface.transmission = read_share(INPUT(transmission), at.uvs);
    surface.lit = material.lit;
    return surface;
}

// A point on a surface as lighting sees it, and its form in the G-buffer.
#pragma once

#include "math.hlsli"

struct Surface {
    float3 base_color;
    float3 normal;
    float3 emissive;
    float roughness;
    float metallic;
    float occlusion;
    // The share of a non-metal's light that goes through. The G-buffer does not hold it.
    float transmission;
    bool lit;
};

struct GBufferTexel {
    float4 color_occlusion : SV_Target0;
    float4 normal_roughness_metallic : SV_Target1;
    float4 emissive_lit : SV_Target2;
};

GBufferTexel pack_surface(Surface surface) {
    float2 normal = encode_octahedral(surface.normal);

    GBufferTexel texel;
    texel.color_occlusion = float4(surface.base_color, surface.occlusion);
    texel.normal_roughness_metallic = float4(normal, surface.roughness, surface.metallic);
    texel.emissive_lit = float4(min(surface.emissive, MAX_HALF), surface.lit);
    return texel;
}

Surface unpack_surface(GBufferTexel texel) {
    Surface surface;
    surface.base_color = texel.color_occlusion.rgb;
    surface.occlusion = texel.color_occlusion.a;
    surface.normal = decode_octahedral(texel.normal_roughness_metallic.xy);
    surface.roughness = texel.normal_roughness_metallic.z;
    surface.metallic = texel.normal_roughness_metallic.w;
    surface.emissive = texel.emissive_lit.rgb;
    surface.lit = texel.emissive_lit.a > 0;
    surface.transmission = 0;
    return surface;
}

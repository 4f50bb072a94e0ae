#include "include/shading.hlsli"
#include "include/storage.hlsli"

Texture2D color_occlusion : register(t5);
Texture2D normal_roughness_metallic : register(t6);
Texture2D emissive_lit : register(t7);
Texture2D<float> depth : register(t8);
FORMAT("rgba16f") RWTexture2D<float4> radiance : register(u0);

float3 radiance_at(uint2 pixel) {
    float nearness = depth[pixel];

    if (nearness == 0) {
        // In perspective, the far plane is at infinity, where a point is a direction.
        float3 direction = frame.eye.w == 0 ? -frame.eye.xyz : unproject(pixel, 0).xyz;
        return min(sky_radiance(direction, 0), MAX_HALF);
    }

    GBufferTexel texel = { color_occlusion[pixel], normal_roughness_metallic[pixel], emissive_lit[pixel] };
    float4 position = unproject(pixel, nearness);
    return shade(unpack_surface(texel), position.xyz / position.w);
}

[shader("compute")]
[numthreads(8, 8, 1)]
void cs_main(uint2 pixel : SV_DispatchThreadID) {
    if (all(pixel < frame.size)) {
        radiance[pixel] = float4(radiance_at(pixel), 1);
    }
}

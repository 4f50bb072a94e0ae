#include "include/storage.hlsli"

cbuffer Constants : register(b0) {
    uint2 size;
    uint earlier_samples;
};

Texture2D radiance : register(t0);
FORMAT("rgba32f") RWTexture2D<float4> mean : register(u0);

[shader("compute")]
[numthreads(8, 8, 1)]
void cs_main(uint2 pixel : SV_DispatchThreadID) {
    if (any(pixel >= size)) {
        return;
    }

    float3 value = radiance[pixel].rgb;
    if (earlier_samples > 0) {
        value = lerp(mean[pixel].rgb, value, 1.0 / (earlier_samples + 1));
    }

    mean[pixel] = float4(value, 1);
}

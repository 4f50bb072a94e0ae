#include "include/ggx.hlsli"
#include "include/storage.hlsli"

FORMAT("rgba16f") RWTexture2D<float4> table : register(u0);

static const uint SAMPLES = 512;

// U is n.v, and V is roughness. With a reflectance of F0, the lobe's albedo is F0 * red + green.
[shader("compute")]
[numthreads(8, 8, 1)]
void cs_main(uint2 texel : SV_DispatchThreadID) {
    float2 size;
    table.GetDimensions(size.x, size.y);

    float2 uv = (texel + 0.5) / size;
    float3 to_eye = float3(sqrt(1 - square(uv.x)), 0, uv.x);
    float alpha = square(uv.y);

    float2 sum = 0;
    for (uint i = 0; i < SAMPLES; i++) {
        float3 halfway = sample_ggx(hammersley(i, SAMPLES), alpha);
        float n_dot_l = saturate(reflect(-to_eye, halfway).z);
        float v_dot_h = saturate(dot(to_eye, halfway));

        float weight = 4 * ggx_visibility(n_dot_l, to_eye.z, alpha) * n_dot_l * v_dot_h / halfway.z;
        float grazing = schlick_weight(v_dot_h);
        sum += weight * float2(1 - grazing, grazing);
    }

    table[texel] = float4(sum / SAMPLES, 0, 0);
}

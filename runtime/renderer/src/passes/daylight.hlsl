#include "include/ggx.hlsli"
#include "include/storage.hlsli"

cbuffer Constants : register(b0) {
    float3 to_sun;
    float roughness;
};

FORMAT("rgba16f") RWTexture2DArray<float4> specular : register(u0);
RWStructuredBuffer<float4> harmonics : register(u0);

static const uint SAMPLES = 128;

// A clear sky over hazy ground, chosen by eye. The sun's disc is a light of its own.
float3 daylight(float3 direction) {
    const float3 zenith = float3(0.13, 0.27, 0.60);
    const float3 horizon = float3(0.62, 0.74, 0.86);
    const float3 ground = float3(0.14, 0.16, 0.17);
    const float3 glow = float3(1.5, 1.1, 0.65);

    float3 above = lerp(zenith, horizon, exp(-5 * abs(direction.y)));
    above += glow * exp(9 * (dot(direction, to_sun) - 1));

    return lerp(ground, above, exp(9 * min(direction.y, 0)));
}

// `uv` runs from -1 to 1 across a face.
float3 cube_direction(uint face, float2 uv) {
    switch (face) {
    case 0: return float3(1, -uv.y, -uv.x);
    case 1: return float3(-1, -uv.y, uv.x);
    case 2: return float3(uv.x, 1, uv.y);
    case 3: return float3(uv.x, -1, -uv.y);
    case 4: return float3(uv.x, -uv.y, 1);
    default: return float3(-uv.x, -uv.y, -1);
    }
}

// One mip of the cube map, prefiltered for `roughness`.
[shader("compute")]
[numthreads(8, 8, 1)]
void cs_specular(uint3 texel : SV_DispatchThreadID) {
    uint3 size;
    specular.GetDimensions(size.x, size.y, size.z);
    if (any(texel >= size)) {
        return;
    }

    float3 normal = normalize(cube_direction(texel.z, 2 * (texel.xy + 0.5) / size.xy - 1));
    float3x3 basis = basis_around(normal);
    uint count = roughness == 0 ? 1 : SAMPLES;

    float4 sum = 0;
    for (uint i = 0; i < count; i++) {
        float3 halfway = mul(sample_ggx(hammersley(i, count), square(roughness)), basis);
        float3 to_light = reflect(-normal, halfway);

        sum += float4(daylight(to_light), 1) * saturate(dot(normal, to_light));
    }

    specular[texel] = sum / sum.w;
}

// One coefficient in each thread, convolved with the cosine lobe and divided by pi. Ramamoorthi and
// Hanrahan, "An Efficient Representation for Irradiance Environment Maps", 2001.
[shader("compute")]
[numthreads(HARMONICS, 1, 1)]
void cs_harmonics(uint index : SV_DispatchThreadID) {
    const uint count = 8 * SAMPLES;

    float3 sum = 0;
    for (uint i = 0; i < count; i++) {
        float2 random = hammersley(i, count);
        float height = 1 - 2 * random.x;
        float2 around = sqrt(1 - square(height)) * float2(cos(2 * PI * random.y), sin(2 * PI * random.y));
        float3 direction = float3(around.x, height, around.y);

        float basis[HARMONICS];
        harmonic_basis(direction, basis);
        sum += daylight(direction) * basis[index];
    }

    float band = index == 0 ? 1 : index < 4 ? 2.0 / 3 : 0.25;
    harmonics[index] = float4(sum * band * 4 * PI / count, 0);
}

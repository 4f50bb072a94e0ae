// A project's post.hlsl#ps_main runs over every frame. Edit this while `alcedo view` is open.

Texture2D radiance : register(t0);

static const float VIGNETTE = 0.4;
static const float3 WHITE_BALANCE = float3(1.04, 1.0, 0.96);

[shader("pixel")]
float4 ps_main(float4 pixel : SV_Position) : SV_Target {
    float2 size;
    radiance.GetDimensions(size.x, size.y);

    float2 from_center = 2 * pixel.xy / size - 1;
    float falloff = 1 - VIGNETTE * smoothstep(0.3, 2, dot(from_center, from_center));

    return float4(radiance[uint2(pixel.xy)].rgb * WHITE_BALANCE * falloff, 1);
}

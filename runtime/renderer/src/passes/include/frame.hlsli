// The constants of one frame. Mirrors `FrameConstants` in frame.rs.
#pragma once

struct Frame {
    float4x4 clip_from_world;
    float4x4 world_from_clip;
    float4x4 shadow_from_world;
    // The eye's position with W = 1 or, in an orthographic view, the direction to it with W = 0.
    float4 eye;
    float3 sky_color;
    float sky_rotation;
    uint2 size;
    uint light_count;
    // The side of a texel of the shadow map, in metres.
    float shadow_texel;
};

ConstantBuffer<Frame> frame : register(b0);

float3 direction_to_eye(float3 position) {
    return normalize(frame.eye.xyz - position * frame.eye.w);
}

// The point seen at the centre of a pixel, in homogeneous coordinates. Depth is 1 at the near plane.
float4 unproject(uint2 pixel, float depth) {
    float2 uv = (pixel + 0.5) / frame.size;
    float2 clip = float2(2 * uv.x - 1, 1 - 2 * uv.y);

    return mul(frame.world_from_clip, float4(clip, depth, 1));
}

// The GGX microfacet model, as in appendix B of the glTF 2.0 specification. `alpha` is the square
// of perceptual roughness.
#pragma once

#include "math.hlsli"

// A smoother surface would reflect a punctual light into less than a pixel.
static const float MIN_ROUGHNESS = 0.045;

float ggx_distribution(float n_dot_h, float alpha) {
    float alpha_squared = square(alpha);
    float sine_squared = 1 - square(n_dot_h);

    return alpha_squared / (PI * square(sine_squared + square(n_dot_h) * alpha_squared));
}

// Height-correlated Smith masking, divided by 4 (n.l) (n.v).
float ggx_visibility(float n_dot_l, float n_dot_v, float alpha) {
    float alpha_squared = square(alpha);
    float toward_eye = n_dot_l * sqrt(lerp(square(n_dot_v), 1, alpha_squared));
    float toward_light = n_dot_v * sqrt(lerp(square(n_dot_l), 1, alpha_squared));

    return 0.5 / max(toward_eye + toward_light, 1e-7);
}

// How far Schlick's reflectance has gone from its value at normal incidence to 1.
float schlick_weight(float v_dot_h) {
    float away = saturate(1 - v_dot_h);

    return square(square(away)) * away;
}

// A half vector around +Z, with a density of D(h) (n.h).
float3 sample_ggx(float2 random, float alpha) {
    float cosine = sqrt((1 - random.x) / (1 + (square(alpha) - 1) * random.x));
    float sine = sqrt(saturate(1 - square(cosine)));
    float turn = 2 * PI * random.y;

    return float3(sine * cos(turn), sine * sin(turn), cosine);
}

// The light that leaves a surface. `Illumination::bind` in lighting.rs fills t0 to t4, s0 and s1.
#pragma once

#include "frame.hlsli"
#include "ggx.hlsli"
#include "surface.hlsli"

// Mirrors `LightData` in lights.rs.
struct Light {
    // A position with W = 1, or the direction to a distant light with W = 0.
    float4 place;
    float3 intensity;
    float inverse_range;
    float3 axis;
    float cone_scale;
    float cone_offset;
    uint casts_shadow;
    float2 padding;
};

StructuredBuffer<Light> lights : register(t0);
// Mip `m` of `n` is prefiltered for a roughness of m / (n - 1).
TextureCube sky_specular : register(t1);
StructuredBuffer<float4> sky_harmonics : register(t2);
Texture2D brdf_table : register(t3);
Texture2D<float> shadow_map : register(t4);
SamplerState linear_clamp : register(s0);
SamplerComparisonState shadow_test : register(s1);

static const float DIELECTRIC_REFLECTANCE = 0.04;

float3 sky_direction(float3 direction) {
    float sine, cosine;
    sincos(frame.sky_rotation, sine, cosine);

    float x = cosine * direction.x - sine * direction.z;
    float z = sine * direction.x + cosine * direction.z;
    return float3(x, direction.y, z);
}

float3 sky_radiance(float3 direction, float roughness) {
    uint width, height, mips;
    sky_specular.GetDimensions(0, width, height, mips);

    float mip = roughness * (mips - 1);
    return frame.sky_color * sky_specular.SampleLevel(linear_clamp, sky_direction(direction), mip).rgb;
}

// What a white Lambertian surface sends back.
float3 sky_diffuse(float3 normal) {
    float basis[HARMONICS];
    harmonic_basis(sky_direction(normal), basis);

    float3 sum = 0;
    [unroll] for (uint i = 0; i < HARMONICS; i++) {
        sum += sky_harmonics[i].rgb * basis[i];
    }

    return frame.sky_color * max(sum, 0);
}

// The share of the shadow-casting light that arrives.
float unshadowed(float3 position, float3 normal, float3 to_light) {
    // Far enough off the surface that the filter's footprint clears it at any slope.
    float3 lifted = position + (2 * normal + to_light) * frame.shadow_texel;
    float3 clip = mul(frame.shadow_from_world, float4(lifted, 1)).xyz;
    float2 uv = clip.xy * float2(0.5, -0.5) + 0.5;

    float2 size;
    shadow_map.GetDimensions(size.x, size.y);

    float sum = 0;
    [unroll] for (uint corner = 0; corner < 4; corner++) {
        float2 offset = float2(corner & 1, corner >> 1) - 0.5;
        sum += shadow_map.SampleCmpLevelZero(shadow_test, uv + offset / size, clip.z);
    }

    return sum / 4;
}

// The illuminance on a surface that faces the light, as KHR_lights_punctual gives it.
float3 illuminance(Light light, float3 position, out float3 to_light) {
    float3 offset = light.place.xyz - position * light.place.w;
    float distance_squared = max(dot(offset, offset), 1e-8);
    to_light = offset * rsqrt(distance_squared);

    float window = saturate(1 - square(distance_squared * square(light.inverse_range)));
    float cone = saturate(dot(light.axis, -to_light) * light.cone_scale + light.cone_offset);
    return light.intensity * window * square(cone) / distance_squared;
}

// A surface seen from one direction: what every light's term has in common.
struct Brdf {
    Surface surface;
    float3 to_eye;
    float n_dot_v;
    float3 diffuse_color;
    // With a reflectance of F0, one bounce sends back `F0 * split.x + split.y` of uniform light.
    float2 split;

    // Restores the light that bounces more than once between microfacets. Turquin, "Practical
    // multiple scattering compensation for microfacet models", 2019.
    float3 compensation(float3 f0) {
        return 1 + f0 * (1 / (split.x + split.y) - 1);
    }

    float3 specular_albedo(float3 f0) {
        return (f0 * split.x + split.y) * compensation(f0);
    }

    // The BRDF times the cosine at the light.
    float3 toward(float3 to_light) {
        float3 halfway = normalize_or(to_light + to_eye, surface.normal);
        float n_dot_l = saturate(dot(surface.normal, to_light));
        float n_dot_h = saturate(dot(surface.normal, halfway));

        float alpha = square(max(surface.roughness, MIN_ROUGHNESS));
        float lobe = ggx_distribution(n_dot_h, alpha) * ggx_visibility(n_dot_l, n_dot_v, alpha);
        float grazing = schlick_weight(dot(to_eye, halfway));

        float3 metal = lerp(surface.base_color, 1, grazing) * lobe * compensation(surface.base_color);
        float3 varnish = lobe * compensation(DIELECTRIC_REFLECTANCE);
        float3 dielectric = lerp(diffuse_color / PI, varnish, lerp(DIELECTRIC_REFLECTANCE, 1, grazing));
        return lerp(dielectric, metal, surface.metallic) * n_dot_l;
    }

    // The split sum of Karis, "Real Shading in Unreal Engine 4", 2013.
    float3 under_sky() {
        // A rough lobe leans from the mirror direction toward the normal.
        float3 mirrored = reflect(-to_eye, surface.normal);
        float3 lobe = lerp(mirrored, surface.normal, square(square(surface.roughness)));
        float3 reflected = sky_radiance(lobe, surface.roughness);

        float3 diffused = diffuse_color * sky_diffuse(surface.normal);
        float3 dielectric = lerp(diffused, reflected, specular_albedo(DIELECTRIC_REFLECTANCE));
        float3 metal = reflected * specular_albedo(surface.base_color);
        return lerp(dielectric, metal, surface.metallic) * surface.occlusion;
    }
};

Brdf brdf_of(Surface surface, float3 to_eye) {
    Brdf brdf;
    brdf.surface = surface;
    brdf.to_eye = to_eye;
    brdf.n_dot_v = clamp(dot(surface.normal, to_eye), 1e-4, 1);
    brdf.diffuse_color = surface.base_color * (1 - surface.transmission);
    brdf.split = brdf_table.SampleLevel(linear_clamp, float2(brdf.n_dot_v, surface.roughness), 0).xy;
    return brdf;
}

// The radiance toward the eye, within the range of a half float.
float3 shade(Surface surface, float3 position) {
    if (!surface.lit) {
        return surface.base_color;
    }

    Brdf brdf = brdf_of(surface, direction_to_eye(position));
    float3 radiance = surface.emissive + brdf.under_sky();

    for (uint i = 0; i < frame.light_count; i++) {
        Light light = lights[i];

        float3 to_light;
        float3 arriving = illuminance(light, position, to_light);
        if (light.casts_shadow) {
            arriving *= unshadowed(position, surface.normal, to_light);
        }

        radiance += arriving * brdf.toward(to_light);
    }

    return min(radiance, MAX_HALF);
}

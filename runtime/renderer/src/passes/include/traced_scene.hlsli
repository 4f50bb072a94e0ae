// All of a scene, as any ray can reach it. `Rays::bind` in structures.rs fills t0 to t7, s0 and space 1.
#pragma once

#define ALCEDO_TRACED 1
#include "lights.hlsli"
#include "material.hlsli"
#include "random.hlsli"
#include "sky.hlsli"
#include "vertex.hlsli"

// One primitive with its material. Mirrors resident/traced.rs.
struct Part {
    uint first_vertex;
    uint first_index;
    uint faces;
    uint look;
    // Where its vertices are in an object's scratch.
    uint scratch;
    // In proportion to the light that it emits.
    float power;
    uint2 padding;
};

// These two mirror structures.rs.
struct Placed {
    float4 rows[3];
    uint first_part;
    uint scratch;
    uint id;
    // Times a part's power, it is the chance that the part is picked among the emitters.
    float share;
};

struct Emitter {
    uint placed;
    uint part;
    // The chance of picking it or one before it.
    float below;
    uint padding;
};

RaytracingAccelerationStructure scene : register(t4);
StructuredBuffer<Placed> placements : register(t5);
StructuredBuffer<Emitter> emitters : register(t6);
StructuredBuffer<uint4> scratch : register(t7);

StructuredBuffer<Vertex> vertices : register(t0, space1);
StructuredBuffer<uint> indices : register(t1, space1);
StructuredBuffer<Part> parts : register(t2, space1);

static const uint RIGID = ~0u;
static const float FAR = 1e30;

// Of `Material::inputs`.
static const uint BASE_COLOR = 0;
static const uint EMISSIVE = 1;
static const uint ROUGHNESS = 3;
static const uint OPACITY = 6;

// What a ray passes through, beside cut-outs.
static const uint NOTHING = 0;
static const uint GLASS = 1;
static const uint VEILS = 2;

// A point of a triangle.
struct Hit {
    uint placed;
    uint geometry;
    uint face;
    float2 weights;
    // FAR if nothing was hit.
    float distance;
};

// The surface there.
struct Spot {
    MeshPoint at;
    uint look;
    // The triangle's own normal, on its front.
    float3 outward;
    // The density in area with which `sample_emitter` picks it.
    float density;
    // Farther from the triangle than any rounding.
    float clearance;

    // Where a ray starts that leaves on one side.
    float3 lifted(float side) {
        return at.position + outward * (side < 0 ? -clearance : clearance);
    }
};

uint corner_index(Part part, uint face, uint corner) {
    return indices[part.first_index + 3 * face + corner];
}

float3 corner_weights(Hit hit) {
    return float3(1 - hit.weights.x - hit.weights.y, hit.weights);
}

float4 read_input(uint look, uint slot, float4 uvs) {
    return materials[look].inputs[slot].factor * read_tap(materials[look].inputs[slot].tap, uvs);
}

float read_share(uint look, uint slot, float4 uvs) {
    return saturate(materials[look].inputs[slot].offset + dot(read_input(look, slot, uvs), 1));
}

Spot spot_at(Hit hit) {
    Placed placed = placements[hit.placed];
    Part part = parts[placed.first_part + hit.geometry];

    Object object = (Object)0;
    object.place = float3x4(placed.rows[0], placed.rows[1], placed.rows[2]);
    object.id = placed.id;

    Vertex mean = (Vertex)0;
    float4 color = 0;
    float3 corners[3];
    bool reversed = false;

    [unroll] for (uint corner = 0; corner < 3; corner++) {
        uint index = corner_index(part, hit.face, corner);
        Vertex vertex = vertices[part.first_vertex + index];
        [branch] if (placed.scratch != RIGID) {
            uint deformed = placed.scratch + part.scratch + 2 * index;
            read_deformed(scratch, deformed, vertex);
            reversed = is_reversed(scratch, deformed);
        }

        float weight = corner_weights(hit)[corner];
        mean.position += weight * vertex.position;
        mean.normal += weight * vertex.normal;
        mean.tangent += weight * vertex.tangent;
        mean.uvs += weight * vertex.uvs;
        mean.handedness = vertex.handedness;
        color += weight * vertex_color(vertex);
        corners[corner] = mul(object.place, float4(vertex.position, 1));
    }

    Spot spot;
    spot.at = place_vertex(mean, mean.position, object, reversed);
    spot.at.color = color;
    spot.look = part.look;

    float3 twice_area = cross(corners[1] - corners[0], corners[2] - corners[0]);
    spot.outward = normalize_or(spot.at.scale < 0 ? -twice_area : twice_area, spot.at.normal);
    spot.density = placed.share * part.power / max(part.faces * length(twice_area) / 2, 1e-30);
    spot.clearance = 1e-5 * max3(max(abs(corners[0]), max(abs(corners[1]), abs(corners[2]))));
    return spot;
}

// Whether a triangle that is not opaque stops a ray. A blended one does so by chance.
bool stops(Hit hit, uint passes, uint random) {
    Part part = parts[placements[hit.placed].first_part + hit.geometry];
    bool is_glass = materials[part.look].transmits;
    bool is_blended = materials[part.look].blended;
    if (passes == (is_glass ? GLASS : is_blended ? VEILS : ~0u)) {
        return false;
    }

    float4 uvs = 0;
    float alpha = 0;
    [unroll] for (uint corner = 0; corner < 3; corner++) {
        uint index = part.first_vertex + corner_index(part, hit.face, corner);
        uvs += corner_weights(hit)[corner] * vertices[index].uvs;
        alpha += corner_weights(hit)[corner] * unpack_halves(vertices[index].blue_alpha).y;
    }

    float opacity = alpha * read_share(part.look, OPACITY, uvs);
    if (is_blended) {
        return unit_of(hash(random + hash(hit.placed + hash(hit.geometry + hash(hit.face))))) < opacity;
    }
    return opacity >= materials[part.look].cutoff || !frame.alpha_tested;
}

RayDesc ray_from(float3 origin, float3 direction, float reach = FAR) {
    RayDesc ray = { origin, 0, direction, reach };

    return ray;
}

// The ray through a place in the picture, from the near plane.
RayDesc camera_ray(float2 place) {
    float3 near = offset_at(place, frame.near);
    float3 direction = frame.perspective ? normalize(near) : frame.forward;

    return ray_from(frame.origin + near, direction, frame.perspective ? FAR : frame.far - frame.near);
}

// A run's first number is where its vertices are in an object's scratch, and its second is 3 for
// triangles, 2 for lines and 1 for points.
#include "include/instances.hlsli"
#include "include/vertex.hlsli"

StructuredBuffer<Vertex> vertices : register(t0, space2);

static const uint RIGID = ~0u;

// Half of the width of a line or a point, in pixels.
static const float HALF_WIDTH = 1;

bool is_deformed() {
    return run.a != RIGID && frame.deforming;
}

float4 clip_of(Object object, uint index) {
    float3 position = vertices[index].position;
    [branch] if (is_deformed()) {
        position = asfloat(scratch[object.scratch + run.a + 2 * index].xyz);
    }

    return mul(frame.clip_from_world, float4(mul(object.place, float4(position, 1)), 1));
}

// A line or a point is a quad of six vertices that faces the eye.
[shader("vertex")]
MeshPoint vs_main(uint id : SV_VertexID, uint instance : SV_InstanceID) {
    Object object = object_of(instance);
    float2 corner = quad_corner(id);
    uint index = run.b == 3 ? id : run.b * (id / 6) + (run.b == 2 && corner.x > 0);

    Vertex vertex = vertices[index];
    float3 previous = vertex.position;
    bool reversed = false;
    [branch] if (is_deformed()) {
        uint deformed = object.scratch + run.a + 2 * index;
        previous = read_deformed(scratch, deformed, vertex);
        reversed = is_reversed(scratch, deformed);
    }

    MeshPoint at = place_vertex(vertex, previous, object, reversed);
    at.previous = frame.has_motion ? at.previous : at.position;
    at.clip = mul(frame.clip_from_world, float4(at.position, 1));

    [branch] if (run.b == 2) {
        at.clip = beside_line(at.clip, at.clip, clip_of(object, index ^ 1), -HALF_WIDTH * corner.x * corner.y);
    } else if (run.b == 1) {
        at.clip.xy += 2 * HALF_WIDTH * corner / frame.size * at.clip.w;
    }
    at.scale = run.b == 3 ? at.scale : abs(at.scale);
    return at;
}

[shader("vertex")]
float4 vs_depth(uint index : SV_VertexID, uint instance : SV_InstanceID) : SV_Position {
    return clip_of(object_of(instance), index);
}

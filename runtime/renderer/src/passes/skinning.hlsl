#include "include/object.hlsli"
#include "include/vertex.hlsli"

cbuffer Constants : register(b0) {
    uint first_instance;
    uint first_word;
    uint vertex_count;
    uint influence_sets;
    uint targets;
    uint morphs;
    uint joints;
};

StructuredBuffer<uint4> objects : register(t0);
StructuredBuffer<uint> instances : register(t1);
RWStructuredBuffer<uint4> scratch : register(u0);

StructuredBuffer<Vertex> vertices : register(t0, space2);
// Six words for each vertex: of each set of influences, and then of each target. See mesh/deformation.rs.
StructuredBuffer<uint> deformation : register(t1, space2);

void read_record(uint array, uint vertex, out uint4 head, out uint2 tail) {
    uint at = 6 * (array * vertex_count + vertex);

    head = uint4(deformation[at], deformation[at + 1], deformation[at + 2], deformation[at + 3]);
    tail = uint2(deformation[at + 4], deformation[at + 5]);
}

void morph(Object object, uint index, inout Vertex vertex, inout float3 previous) {
    [loop] for (uint i = 0; i < morphs; i++) {
        uint4 word = objects[object.data + i];
        float2 weights = asfloat(word.xy);
        if (all(weights == 0) || word.z >= targets) {
            break;
        }

        uint4 head;
        uint2 tail;
        read_record(influence_sets + word.z, index, head, tail);

        float2 across = unpack_halves(tail.x);
        vertex.position += weights.x * asfloat(head.xyz);
        vertex.normal += weights.x * float3(unpack_halves(head.w), across.x);
        vertex.tangent += weights.x * float3(across.y, unpack_halves(tail.y));
        previous += weights.y * asfloat(head.xyz);
    }
}

// Returns whether it mirrors the vertex.
bool skin(Object object, uint index, inout Vertex vertex, inout float3 previous) {
    float3x4 now = 0;
    float3x4 before = 0;

    [loop] for (uint set = 0; set < influence_sets; set++) {
        uint4 weights;
        uint2 packed;
        read_record(set, index, weights, packed);
        uint4 chosen = min(uint4(packed.x & 0xFFFF, packed.x >> 16, packed.y & 0xFFFF, packed.y >> 16), joints - 1);

        [unroll] for (uint i = 0; i < 4; i++) {
            uint at = object.data + morphs + 3 * chosen[i];
            now += asfloat(weights[i]) * read_rows(objects, at);
            before += asfloat(weights[i]) * read_rows(objects, at + 3 * joints);
        }
    }

    vertex.position = mul(now, float4(vertex.position, 1));
    vertex.normal = turn_normal(now, vertex.normal);
    vertex.tangent = mul((float3x3)now, vertex.tangent);
    previous = mul(before, float4(previous, 1));
    return volume_of(now) < 0;
}

[shader("compute")]
[numthreads(128, 1, 1)]
void cs_main(uint2 thread : SV_DispatchThreadID) {
    if (thread.x >= vertex_count) {
        return;
    }

    Object object = read_object(objects, instances[first_instance + thread.y]);
    Vertex vertex = vertices[thread.x];
    float3 previous = vertex.position;

    morph(object, thread.x, vertex, previous);
    bool reversed = false;
    [branch] if (joints > 0 && influence_sets > 0) {
        reversed = skin(object, thread.x, vertex, previous);
    }

    uint at = object.scratch + first_word + 2 * thread.x;
    scratch[at] = uint4(asuint(vertex.position), pack_direction(vertex.normal));
    scratch[at + 1] = uint4(asuint(previous), (pack_direction(vertex.tangent) & ~1u) | uint(reversed));
}

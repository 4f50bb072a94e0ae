// One entry point of each stage that a plain vertex and pixel shader leave out.

struct Vertex { float4 position : SV_Position; };
struct Factors { float edges[3] : SV_TessFactor; float inside : SV_InsideTessFactor; };
struct Load { uint count; };
struct [raypayload] Hit { float4 color : read(caller) : write(miss); };

groupshared Load load;
RaytracingAccelerationStructure scene : register(t0);
RWTexture2D<float4> image : register(u0);

Factors factors() { return (Factors)2; }

RayDesc upwards() {
    RayDesc ray = { float3(0, 0, 0), 0, float3(0, 1, 0), 1 };
    return ray;
}

[shader("hull")] [domain("tri")] [partitioning("integer")] [outputtopology("triangle_cw")]
[outputcontrolpoints(3)] [patchconstantfunc("factors")]
Vertex hull_main(InputPatch<Vertex, 3> patch, uint at : SV_OutputControlPointID) {
    return patch[at];
}

[shader("domain")] [domain("tri")]
Vertex domain_main(Factors f, float3 at : SV_DomainLocation, const OutputPatch<Vertex, 3> patch) {
    Vertex vertex = { patch[0].position * at.x };
    return vertex;
}

[shader("geometry")] [maxvertexcount(1)]
void geometry_main(point Vertex input[1], inout PointStream<Vertex> output) {
    output.Append(input[0]);
}

[shader("amplification")] [numthreads(1, 1, 1)]
void task_main() {
    load.count = 1;
    DispatchMesh(1, 1, 1, load);
}

[shader("mesh")] [numthreads(1, 1, 1)] [outputtopology("triangle")]
void meshlet_main(out vertices Vertex corners[3], out indices uint3 triangles[1]) {
    SetMeshOutputCounts(3, 1);
    for (uint i = 0; i < 3; i++) {
        corners[i].position = i;
    }
    triangles[0] = uint3(0, 1, 2);
}

[shader("compute")] [numthreads(1, 1, 1)]
void query_main() {
    RayQuery<RAY_FLAG_NONE> query;
    query.TraceRayInline(scene, 0, 255, upwards());
    query.Proceed();
    image[uint2(0, 0)] = query.CommittedRayT();
}

[shader("raygeneration")]
void generate_main() {
    Hit hit;
    TraceRay(scene, 0, 255, 0, 0, 0, upwards(), hit);
    image[DispatchRaysIndex().xy] = hit.color;
}

[shader("miss")]
void miss_main(inout Hit hit) {
    hit.color = 1;
}

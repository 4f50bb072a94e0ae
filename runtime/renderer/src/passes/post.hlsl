// One triangle that covers the target. The pixel shader is the project's.
[shader("vertex")]
float4 vs_main(uint index : SV_VertexID) : SV_Position {
    return float4(index == 1 ? 3 : -1, index == 2 ? 3 : -1, 0, 1);
}

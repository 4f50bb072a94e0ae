//! Generates the Rust types from the `.proto` files, with no need for `protoc`.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=alcedo");

    let files = ["blobs", "builds", "channels"].map(|name| format!("alcedo/v1/{name}.proto"));
    let descriptors = protox::compile(files, ["."])?;

    let builder = tonic_prost_build::configure().enum_attribute(".", "#[non_exhaustive]");
    Ok(builder.compile_fds(descriptors)?)
}

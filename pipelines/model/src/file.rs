//! Reading an ONNX file, and the files that hold its weights.

use std::collections::{BTreeMap, BTreeSet};

use alcedo_engine::Failure;
use prost::Message;
use rten_onnx::onnx::{DataLocation, GraphProto, ModelProto, TensorProto};

use crate::pipeline::MAX_BYTES;

pub(crate) fn parse(bytes: &[u8]) -> Result<ModelProto, Failure> {
    if nesting::Model::decode(bytes).is_err() {
        let cause = "it is not an ONNX model, or is cut short, or nests over 100 deep";
        return Err(Failure::new(cause));
    }

    ModelProto::parse_buf(bytes)
        .map_err(|cause| Failure::new(format!("it is not an ONNX model: {cause}")))
}

/// The other files that its tensors are in, sorted.
pub(crate) fn external_files(model: &mut ModelProto) -> Result<Vec<String>, Failure> {
    let mut names = BTreeSet::new();

    for tensor in external(model) {
        names.insert(entry(tensor, "location").ok_or_else(|| misplaced(tensor))?);
    }
    Ok(Vec::from_iter(names))
}

/// Moves their bytes into the model.
pub(crate) fn inline(
    model: &mut ModelProto,
    files: &BTreeMap<String, Vec<u8>>,
) -> Result<(), Failure> {
    let mut total = 0;

    for tensor in external(model) {
        let bytes = locate(tensor, files).ok_or_else(|| misplaced(tensor))?;

        // Tensors may share bytes.
        total += bytes.len() as u64;
        if total > MAX_BYTES {
            return Err(Failure::new("its weights come to over 1 GiB"));
        }

        tensor.raw_data = Some(bytes.to_vec().into());
        (tensor.data_location, tensor.external_data) = (None, Vec::new());
    }
    Ok(())
}

fn locate<'f>(tensor: &TensorProto, files: &'f BTreeMap<String, Vec<u8>>) -> Option<&'f [u8]> {
    let number = |key| entry(tensor, key).map(|text| text.parse()).transpose();
    let file = files.get(&entry(tensor, "location")?)?;

    let rest = file.get(number("offset").ok()?.unwrap_or(0)..)?;
    rest.get(..number("length").ok()?.unwrap_or(rest.len()))
}

fn entry(tensor: &TensorProto, key: &str) -> Option<String> {
    let mut entries = tensor.external_data.iter();

    entries
        .find(|it| it.key.as_deref() == Some(key))?
        .value
        .clone()
}

fn misplaced(tensor: &TensorProto) -> Failure {
    let name = tensor.name.as_deref().unwrap_or_default();
    let file = entry(tensor, "location").unwrap_or("any file".into());

    Failure::new(format!("the bytes of `{name}` are not inside {file}"))
}

fn external(model: &mut ModelProto) -> Vec<&mut TensorProto> {
    let mut graphs: Vec<&mut GraphProto> = model.graph.iter_mut().collect();
    let mut tensors = Vec::new();

    while let Some(graph) = graphs.pop() {
        tensors.extend(&mut graph.initializer);

        for attribute in graph.node.iter_mut().flat_map(|node| &mut node.attribute) {
            tensors.extend(&mut attribute.t);
            graphs.extend(&mut attribute.g);
        }
    }

    tensors.retain(|tensor| tensor.data_location == Some(DataLocation::EXTERNAL));
    tensors
}

/// The fields of `onnx.proto` through which a message can hold its own kind. `rten_onnx` follows them
/// until the stack overflows, and `prost` stops at a depth of 100.
mod nesting {
    use prost::Message;

    #[derive(Message)]
    pub(super) struct Model {
        #[prost(message, tag = "7")]
        graph: Option<Graph>,
    }

    #[derive(Message)]
    struct Graph {
        #[prost(message, repeated, tag = "1")]
        nodes: Vec<Node>,
        #[prost(message, repeated, tag = "11")]
        inputs: Vec<Value>,
        #[prost(message, repeated, tag = "12")]
        outputs: Vec<Value>,
        #[prost(message, repeated, tag = "13")]
        others: Vec<Value>,
    }

    #[derive(Message)]
    struct Node {
        #[prost(message, repeated, tag = "5")]
        attributes: Vec<Attribute>,
    }

    #[derive(Message)]
    struct Attribute {
        #[prost(message, tag = "6")]
        graph: Option<Graph>,
    }

    #[derive(Message)]
    struct Value {
        #[prost(message, tag = "2")]
        kind: Option<Kind>,
    }

    #[derive(Message)]
    struct Kind {
        #[prost(message, boxed, tag = "4")]
        sequence: Option<Box<Sequence>>,
    }

    #[derive(Message)]
    struct Sequence {
        #[prost(message, tag = "1")]
        element: Option<Kind>,
    }
}

//! The glTF pipeline.

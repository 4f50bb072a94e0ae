//! Where the members of a shader's buffers lie.

use serde::{Deserialize, Serialize};

/// The members of a constant buffer, or of one element of a structured buffer.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct BufferLayout {
    /// The bytes up to the end of a constant buffer's last member, or from one element of a
    /// structured buffer to the next.
    pub size: u32,
    /// In the order of the source. A struct is followed by its own members.
    pub members: Vec<Member>,
}

impl BufferLayout {
    /// The member with this [name](Member::name).
    pub fn member(&self, name: &str) -> Option<&Member> {
        self.members.iter().find(|member| member.name == name)
    }
}

/// One member of a buffer, or of a struct within it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Member {
    /// Such as `tint` or `lights.color`. It is empty for an element that is no struct.
    pub name: String,
    /// Bytes from the start of the buffer or element, within the first of any array around it.
    pub offset: u32,
    /// The bytes from its first to its last.
    pub size: u32,
    /// If it is an array, the bytes from each of its innermost elements to the next.
    pub array_stride: Option<u32>,
    /// If it is a matrix, the bytes from each row to the next, or else from each column.
    pub matrix_stride: Option<u32>,
    /// Whether it is a matrix whose rows, as HLSL counts them, each lie together.
    pub row_major: bool,
}

/// A shader's push constants.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PushBlock {
    /// The number of the `b` register at which the DXIL reads them.
    pub register: u32,
    /// That register's space.
    pub space: u32,
    /// Their members.
    pub layout: BufferLayout,
}

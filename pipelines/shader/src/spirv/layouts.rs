//! Listing the members of a module's buffers.

use alcedo_engine::Failure;
use alcedo_formats::shader::{BufferLayout, Member};
use rspirv::dr::Instruction;
use rspirv::spirv::{Decoration, Op, Word};

use super::reflection::{Reflection, Target, literal};

/// Structs within structs multiply, so a few lines could otherwise fill memory.
const MAX_MEMBERS: usize = 1 << 16;

pub(super) struct Layouts<'a> {
    module: &'a Reflection<'a>,
    /// Those of the buffer that is being listed.
    members: Vec<Member>,
    narrow: Vec<String>,
}

/// A type, where it lies, and the member whose decorations describe any matrix in it.
#[derive(Clone, Copy)]
struct Site<'a> {
    kind: &'a Instruction,
    offset: u32,
    holder: Target,
}

impl<'a> Layouts<'a> {
    pub(super) fn new(module: &'a Reflection<'a>) -> Self {
        Self {
            module,
            members: Vec::new(),
            narrow: Vec::new(),
        }
    }

    /// `None` for a variable that is no buffer of members.
    pub(super) fn of(&mut self, id: Word, name: &str) -> Result<Option<BufferLayout>, Failure> {
        let size = self.list_buffer(id, name);
        let members = std::mem::take(&mut self.members);
        if members.len() > MAX_MEMBERS {
            let why = format!("`{name}` has over {MAX_MEMBERS} members");
            return Err(Failure::new(why));
        }

        Ok(size.map(|size| {
            let mut layout = BufferLayout::default();
            (layout.size, layout.members) = (size, members);
            layout
        }))
    }

    /// The names, without those of the structs around them, of all that holds 16-bit numbers.
    pub(super) fn into_narrow(self) -> Vec<String> {
        self.narrow
    }

    fn list_buffer(&mut self, variable: Word, name: &str) -> Option<u32> {
        let (block, _) = self.module.elements(variable)?;
        let kind = self.module.name(block.result_id?);
        let is_raw = kind.ends_with("ByteAddressBuffer") || kind == "type.ACSBuffer.counter";
        if block.class.opcode != Op::TypeStruct || is_raw {
            return None;
        }

        let first = self.module.operand(block, 0)?;
        if first.class.opcode != Op::TypeRuntimeArray {
            return self.list_struct(block, 0, "");
        }

        let element = Site {
            kind: self.module.operand(first, 0)?,
            offset: 0,
            holder: (block.result_id?, Some(0)),
        };
        match element.kind.class.opcode {
            Op::TypeStruct => self.list_struct(element.kind, 0, ""),
            _ => self.list_member(element, String::new(), name),
        }?;
        self.stride(first)
    }

    /// Returns its size.
    fn list_struct(&mut self, kind: &Instruction, start: u32, path: &str) -> Option<u32> {
        let mut end = 0;

        for index in 0..kind.operands.len() {
            let holder = (kind.result_id?, Some(index as u32));
            let offset = self.module.number(holder, Decoration::Offset)?;
            let site = Site {
                kind: self.module.operand(kind, index)?,
                offset: start.checked_add(offset)?,
                holder,
            };

            // A base class has no name, and its members count as the struct's own.
            let size = match (self.module.name_of(holder), site.kind.class.opcode) {
                ("", Op::TypeStruct) => self.list_struct(site.kind, site.offset, path),
                (name, _) if path.is_empty() => self.list_member(site, name.to_owned(), name),
                (name, _) => self.list_member(site, format!("{path}.{name}"), name),
            };
            end = offset.checked_add(size?)?.max(end);
        }

        Some(end)
    }

    /// Returns its size.
    fn list_member(&mut self, site: Site<'a>, path: String, name: &str) -> Option<u32> {
        let (index, mut member) = (self.members.len(), Member::default());
        (member.name, member.offset) = (path, site.offset);
        self.members.push(member);
        if index >= MAX_MEMBERS {
            return None;
        }

        let size = self.measure(site, index, name)?;
        self.members[index].size = size;
        Some(size)
    }

    /// Notes the strides of member `index`, and lists any members of its own.
    fn measure(&mut self, site: Site<'a>, index: usize, name: &str) -> Option<u32> {
        let Site { kind, holder, .. } = site;
        let within = |kind| Site { kind, ..site };
        let inner = self.module.operand(kind, 0);
        let count = |kind: &Instruction| literal(kind.operands.get(1)?);
        let span = |count: u32, stride, last| {
            let before = count.checked_sub(1)?.checked_mul(stride)?;
            before.checked_add(last)
        };

        match kind.class.opcode {
            Op::TypeStruct => {
                let path = self.members[index].name.clone();
                self.list_struct(kind, site.offset, &path)
            }
            Op::TypeArray => {
                let stride = self.stride(kind)?;
                self.members[index].array_stride = Some(stride);

                let last = self.measure(within(inner?), index, name)?;
                span(self.module.length(kind)?, stride, last)
            }
            Op::TypeMatrix => {
                // SPIR-V's columns are HLSL's rows.
                let row_major = self.module.has(holder, Decoration::ColMajor);
                let stride = self.module.number(holder, Decoration::MatrixStride)?;
                self.members[index].matrix_stride = Some(stride);
                self.members[index].row_major = row_major;

                let (rows, columns) = (count(kind)?, count(inner?)?);
                let number = self.measure(within(self.module.operand(inner?, 0)?), index, name)?;
                match row_major {
                    true => span(rows, stride, columns * number),
                    false => span(columns, stride, rows * number),
                }
            }
            Op::TypeVector => Some(count(kind)? * self.measure(within(inner?), index, name)?),
            Op::TypeInt | Op::TypeFloat => {
                let bits = literal(kind.operands.first()?)?;
                self.narrow.extend((bits == 16).then(|| name.to_owned()));
                Some(bits / 8)
            }
            Op::TypePointer => Some(8),
            _ => None,
        }
    }

    fn stride(&self, array: &Instruction) -> Option<u32> {
        let target = (array.result_id?, None);

        self.module.number(target, Decoration::ArrayStride)
    }
}

use std::fmt::{self, Display};

use alcedo_engine::Failure;

/// What is wrong with a glTF file.
#[derive(Clone, Debug)]
pub(crate) enum Fault {
    /// It breaks the specification or a limit.
    Invalid(String),
    /// It is not JSON. The line and column count from 1.
    Syntax {
        cause: String,
        line: usize,
        column: usize,
    },
}

impl Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Self::Invalid(cause) | Self::Syntax { cause, .. }) = self;

        f.write_str(cause)
    }
}

impl From<Fault> for Failure {
    fn from(fault: Fault) -> Self {
        match fault {
            Fault::Syntax { line, column, .. } => {
                Self::new(fault).at(line as u32, column.max(1) as u32)
            }
            Fault::Invalid(cause) => Self::new(cause),
        }
    }
}

pub(crate) type Result<T, E = Fault> = std::result::Result<T, E>;

/// Returns a [`Fault::Invalid`] with a formatted message.
macro_rules! bail {
    ($($message:tt)*) => {
        return Err($crate::error::Fault::Invalid(format!($($message)*)))
    };
}
pub(crate) use bail;

pub(crate) trait Within<T> {
    /// Puts the place in the file before an error's cause.
    fn within(self, place: impl Display) -> Result<T>;
}

impl<T, E: Display> Within<T> for Result<T, E> {
    fn within(self, place: impl Display) -> Result<T> {
        self.map_err(|cause| Fault::Invalid(format!("{place}: {cause}")))
    }
}

/// One of the file's objects of some `kind`, by index.
pub(crate) fn lookup<'a, T>(items: &'a [T], index: usize, kind: &str) -> Result<&'a T> {
    match items.get(index) {
        Some(item) => Ok(item),
        None => bail!("{kind} {index} does not exist: there are {}", items.len()),
    }
}

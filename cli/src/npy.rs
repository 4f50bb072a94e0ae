//! NumPy's `.npy` files.

use std::io;
use std::path::Path;

use alcedo_runtime::renderer::Tensor;
use anyhow::{Context, Result, anyhow, bail, ensure};
use npyz::{AutoSerialize, DType, Deserialize, NpyFile, Order, WriteOptions, WriterBuilder};

use crate::outputs::write_file;

const CUT_SHORT: &str = "it is cut short";

/// Reads floats or whole numbers of any usual width, in either order of axes.
pub(crate) fn read(path: &Path) -> Result<Tensor> {
    let read = || parse(&std::fs::read(path)?).map_err(reword);

    read().with_context(|| format!("cannot read {} as a .npy file", path.display()))
}

pub(crate) fn write<T: AutoSerialize + Copy>(
    path: &Path,
    shape: &[u32],
    values: &[T],
) -> Result<()> {
    let (mut bytes, shape) = (
        Vec::new(),
        Vec::from_iter(shape.iter().copied().map(u64::from)),
    );

    let options = WriteOptions::<T>::new().default_dtype().shape(&shape);
    let mut writer = options.writer(&mut bytes).begin_nd()?;
    writer.extend(values.iter().copied())?;
    writer.finish()?;

    write_file(path, &bytes)
}

fn reword(error: anyhow::Error) -> anyhow::Error {
    match error.downcast_ref().map(io::Error::kind) {
        Some(io::ErrorKind::UnexpectedEof) => anyhow!(CUT_SHORT),
        _ => error,
    }
}

fn parse(bytes: &[u8]) -> Result<Tensor> {
    let file = NpyFile::new(bytes)?;
    let shape: Vec<u32> = Result::from_iter(file.shape().iter().map(|&it| u32::try_from(it)))?;
    let (is_reversed, count) = (
        file.order() == Order::Fortran,
        alcedo_formats::model::network::elements(&shape),
    );
    ensure!(count <= bytes.len() as u64, CUT_SHORT);

    let DType::Plain(kind) = file.dtype() else {
        bail!("it holds records, not numbers");
    };
    let values = match &kind.to_string()[1..] {
        "f4" => floats(file, |it: f32| it),
        "f8" => floats(file, |it: f64| it as f32),
        "u1" => floats(file, |it: u8| it.into()),
        "u4" => floats(file, |it: u32| it as f32),
        "i4" => floats(file, |it: i32| it as f32),
        "i8" => floats(file, |it: i64| it as f32),
        other => bail!("its type is {other}: save it as float32"),
    }?;

    let values = if is_reversed {
        in_c_order(&shape, &values)
    } else {
        values
    };
    Ok(Tensor::new(shape, values)?)
}

fn floats<T: Deserialize>(file: NpyFile<&[u8]>, each: fn(T) -> f32) -> Result<Vec<f32>> {
    Ok(file.into_vec()?.into_iter().map(each).collect())
}

/// From an order in which the first axis is the fastest.
fn in_c_order(shape: &[u32], values: &[f32]) -> Vec<f32> {
    let source = |index: usize| {
        let step = |(rest, source): (usize, usize), &length: &u32| {
            let length = length as usize;
            (rest / length, source * length + rest % length)
        };
        shape.iter().rev().fold((index, 0), step).1
    };

    (0..values.len())
        .map(|index| values[source(index)])
        .collect()
}

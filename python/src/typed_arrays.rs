//! Turns the cells of a column into an Arrow array of one type.

use std::sync::Arc;

use arrow_array::{
    ArrayRef, BinaryArray, BooleanArray, Float64Array, Int64Array, StringArray, TimestampMicrosecondArray,
};
use arrow_schema::{DataType, TimeUnit};

use crate::columns::{Type, parsed};
use crate::rows::Batch;

/// The narrowest type for a column of these batches. With no values, it is text.
pub fn infer(batches: &[Batch], column: usize) -> Type {
    let cells = batches.iter().flat_map(|batch| (0..batch.rows).map(move |row| batch.cell(row, column).0));
    Some(cells.fold(Type::Null, Type::widened))
        .filter(|own| !matches!(own, Type::Null | Type::Blank))
        .unwrap_or(Type::Text)
}

pub fn data_type(own: Type, as_bytes: bool) -> DataType {
    match own {
        Type::Bool => DataType::Boolean,
        Type::Integer => DataType::Int64,
        Type::Float => DataType::Float64,
        Type::Time => DataType::Timestamp(TimeUnit::Microsecond, Some("UTC".into())),
        _ if as_bytes => DataType::Binary,
        _ => DataType::Utf8,
    }
}

/// Fails with the first value that is not of the type.
pub fn array(batch: &Batch, column: usize, own: Type, as_bytes: bool) -> Result<ArrayRef, String> {
    fn values<'c, T: std::str::FromStr, A: FromIterator<Option<T>>>(
        cells: impl Iterator<Item = (Type, &'c [u8])>,
    ) -> Result<A, String> {
        let value = |(own, text)| match own {
            Type::Null | Type::Blank => Ok(None),
            _ => parsed(text).map(Some).ok_or_else(|| String::from_utf8_lossy(text).into_owned()),
        };
        cells.map(value).collect()
    }
    let cells = (0..batch.rows).map(|row| batch.cell(row, column));
    let texts = cells.clone().map(|(own, text)| (own != Type::Null).then_some(text));
    Ok(match own {
        Type::Bool => Arc::new(values::<bool, BooleanArray>(cells)?),
        Type::Integer => Arc::new(values::<i64, Int64Array>(cells)?),
        Type::Float => Arc::new(values::<f64, Float64Array>(cells)?),
        Type::Time => Arc::new(values::<i64, TimestampMicrosecondArray>(cells)?.with_timezone("UTC")),
        _ if as_bytes => Arc::new(BinaryArray::from_iter(texts)),
        _ => Arc::new(StringArray::from_iter(texts.map(|text| text.map(String::from_utf8_lossy)))),
    })
}

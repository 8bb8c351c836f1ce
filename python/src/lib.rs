//! The native part of the Python package. Its public face is in `../flz`.

mod appender;
mod archive;
mod arrow;
mod background;
mod columns;
mod errors;
mod operands;
mod query;
mod ranges;
mod reader;
mod rows;
mod text;
mod typed_arrays;
mod writing;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use super::appender::Appender;
    #[pymodule_export]
    use super::archive::{Lines, Snapshot};
    #[pymodule_export]
    use super::errors::{ChangedError, DamageWarning, DamagedError};
    #[pymodule_export]
    use super::operands::{delete_object, is_url, objects_below, put_empty_object, shown, spark_hides};
    #[pymodule_export]
    use super::query::Search;
    #[pymodule_export]
    use super::ranges::RangeReader;
    #[pymodule_export]
    use super::reader::Reader;
    #[pymodule_export]
    use super::rows::Rows;
    #[pymodule_export]
    use super::writing::{Packer, settle};

    #[pymodule_init]
    fn init(_module: &pyo3::Bound<'_, pyo3::types::PyModule>) -> pyo3::PyResult<()> {
        flz::storage::allow_maps();
        Ok(())
    }
}

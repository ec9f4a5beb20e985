//! Rows that are read by name, and how times, names, paths and vectors are kept in columns.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use chrono::{DateTime, Utc};
use rusqlite::types::{Assign, FromSql, FromSqlError, FromSqlResult, ValueRef};
use rusqlite::{Result, Rows, ToSql};
use serde::Serialize;
use serde::de::{DeserializeOwned, IntoDeserializer};

pub struct Row<'a> {
    row: &'a rusqlite::Row<'a>,
    /// Asking SQLite for them at each value would cost more than the query.
    names: &'a [String],
}

impl Row<'_> {
    pub fn read_all<T>(mut rows: Rows, read: impl Fn(&Row) -> Result<T>) -> Result<Vec<T>> {
        let (mut all, mut names) = (Vec::new(), Vec::new());
        while let Some(row) = rows.next()? {
            if names.is_empty() {
                names.extend(row.as_ref().column_names().map(String::from));
            }
            all.push(read(&Row { row, names: &names })?);
        }
        Ok(all)
    }

    pub fn get<T: Column>(&self, name: &str) -> Result<T> {
        let index = self.names.iter().position(|own| own == name);
        self.at(index.ok_or_else(|| rusqlite::Error::InvalidColumnName(name.into()))?)
    }

    pub fn at<T: Column>(&self, index: usize) -> Result<T> {
        let value = self.row.get_ref(index)?;
        T::read(value).map_err(|cause| {
            rusqlite::Error::FromSqlConversionFailure(index, value.data_type(), cause.into())
        })
    }

    /// What another release wrote and this one cannot read is `None`, and is made again.
    pub fn json<T: DeserializeOwned>(&self, name: &str) -> Result<Option<T>> {
        Ok(self.get::<Option<Vec<u8>>>(name)?.and_then(|json| serde_json::from_slice(&json).ok()))
    }

    pub fn named<T: DeserializeOwned>(&self, name: &str) -> Result<Option<T>> {
        Ok(self.get::<Option<Named<T>>>(name)?.map(|named| named.0))
    }
}

/// A value that is read from one column.
pub trait Column: Sized {
    fn read(value: ValueRef) -> FromSqlResult<Self>;
}

macro_rules! plain_columns {
    ($($kind:ty),*) => {$(
        impl Column for $kind {
            fn read(value: ValueRef) -> FromSqlResult<Self> {
                Self::column_result(value)
            }
        }
    )*};
}
plain_columns!(bool, u32, i64, f64, String);

impl<T: Column> Column for Option<T> {
    fn read(value: ValueRef) -> FromSqlResult<Self> {
        (value != ValueRef::Null).then(|| T::read(value)).transpose()
    }
}

impl Column for Vec<u8> {
    fn read(value: ValueRef) -> FromSqlResult<Self> {
        Ok(value.as_bytes()?.into())
    }
}

impl Column for DateTime<Utc> {
    fn read(value: ValueRef) -> FromSqlResult<Self> {
        let micros = value.as_i64()?;
        Self::from_timestamp_micros(micros).ok_or(FromSqlError::OutOfRange(micros))
    }
}

pub fn micros(time: DateTime<Utc>) -> i64 {
    time.timestamp_micros()
}

impl Column for PathBuf {
    fn read(value: ValueRef) -> FromSqlResult<Self> {
        Ok(OsStr::from_bytes(value.as_bytes()?).into())
    }
}

pub fn path_bytes(path: &Path) -> &[u8] {
    path.as_os_str().as_bytes()
}

impl Column for Vec<f64> {
    fn read(value: ValueRef) -> FromSqlResult<Self> {
        Ok(value.as_blob()?.as_chunks().0.iter().map(|&bytes| f64::from_le_bytes(bytes)).collect())
    }
}

pub fn blob(values: impl IntoIterator<Item = f64>) -> Vec<u8> {
    values.into_iter().flat_map(f64::to_le_bytes).collect()
}

/// An enum without fields, kept as the name that it has in JSON.
pub struct Named<T>(pub T);

impl<T: Serialize> ToSql for Named<T> {
    fn to_sql(&self, column: Assign) -> Result<()> {
        Json(&self.0).text()?.trim_matches('"').to_sql(column)
    }
}

impl<T: DeserializeOwned> Column for Named<T> {
    fn read(value: ValueRef) -> FromSqlResult<Self> {
        let name = IntoDeserializer::<serde::de::value::Error>::into_deserializer(value.as_str()?);
        T::deserialize(name).map(Self).map_err(FromSqlError::other)
    }
}

pub struct Json<T>(pub T);

impl<T: Serialize> Json<T> {
    pub fn text(&self) -> Result<String> {
        serde_json::to_string(&self.0)
            .map_err(|e| rusqlite::Error::ToSqlConversionFailure(e.into()))
    }
}

impl<T: Serialize> ToSql for Json<T> {
    fn to_sql(&self, column: Assign) -> Result<()> {
        self.text()?.to_sql(column)
    }
}

impl<T: DeserializeOwned> Column for Json<T> {
    fn read(value: ValueRef) -> FromSqlResult<Self> {
        serde_json::from_slice(value.as_bytes()?).map(Self).map_err(FromSqlError::other)
    }
}

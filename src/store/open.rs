//! Opening a database, and refusing one that must not be touched.

use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};
use std::time::Duration;

use parking_lot::ReentrantMutex;
use rusqlite::{Connection, OpenFlags};

use super::connection::{Result, Store, StoreError};
use super::row::path_bytes;

/// "EPHM", in SQLite's header.
const APPLICATION_ID: i64 = 0x4550_484d;
/// Entry n takes the schema from version n to n + 1.
const MIGRATIONS: [&str; 4] = [
    include_str!("sql/schema.sql"),
    include_str!("sql/migration-2.sql"),
    include_str!("sql/migration-3.sql"),
    include_str!("sql/migration-4.sql"),
];
/// Entry n lets a reader of version n + 1 see the next, in temporary tables.
const READERS: [&str; MIGRATIONS.len() - 1] =
    [include_str!("sql/read-version-1.sql"), include_str!("sql/read-version-2.sql"), MIGRATIONS[3]];
const READER_STOPS: &str = "-- A reader stops here.";
/// Checking a larger file would hold up every start. Its damage is met when a page is read.
const CHECKED_BYTES: u64 = 256 << 20;

impl Store {
    /// Opens the database for writing, and creates it if need be. One process at a time may.
    pub fn open(path: &Path) -> Result<Self> {
        let path = resolve(path)?;
        let writer_lock = lock(&path)?;
        // Only a read-only connection is sure to leave a refused file as it was.
        if let Ok(metadata) = path.metadata() {
            let examined = Self::connect(&path, OpenFlags::SQLITE_OPEN_READ_ONLY)?;
            examined.version()?;
            if metadata.len() <= CHECKED_BYTES {
                examined.check()?;
            }
        }
        let flags = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_CREATE;
        Self { writer_lock: Some(writer_lock), ..Self::connect(&path, flags)? }.migrated()
    }

    /// Opens an existing database for reading, whether or not a daemon is writing to it.
    pub fn open_read_only(path: &Path) -> Result<Self> {
        if !path.try_exists().map_err(|error| StoreError::Io(path.into(), error))? {
            return Err(StoreError::Missing(path.into()));
        }
        let path = resolve(path)?;
        let connect =
            |flags| Self::connect(&path, flags).and_then(|store| Ok((store.version()?, store)));
        let (version, store) = match connect(OpenFlags::SQLITE_OPEN_READ_ONLY) {
            // With no writer there is no log, and SQLite needs leave and room to make one unless it is
            // told so.
            Err(StoreError::Sqlite(..)) if !has_log(&path) => {
                let flags = OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_URI;
                let store =
                    Self { path: path.clone(), ..Self::connect(&immutable_uri(&path), flags)? };
                (store.version()?, store)
            }
            opened => opened?,
        };
        // Its daemon has only just created it.
        if version == 0 {
            return Self::temporary();
        }
        for sql in READERS[version - 1..].iter().filter_map(|sql| sql.split(READER_STOPS).next()) {
            store.with(|db| db.execute_batch(&sql.replace("CREATE TABLE", "CREATE TEMP TABLE")))?;
        }
        Ok(store)
    }

    /// Opens an existing database for the operator's changes, beside its writer if it has one.
    pub fn open_to_overrule(path: &Path) -> Result<Self> {
        Self::open_read_only(path)?;
        match Self::open(path) {
            Err(StoreError::InUse(path)) => {
                let store = Self::connect(&path, OpenFlags::SQLITE_OPEN_READ_WRITE)?;
                if store.version()? == MIGRATIONS.len() {
                    Ok(store)
                } else {
                    Err(StoreError::InUse(path))
                }
            }
            opened => opened,
        }
    }

    /// A database that spills to an unnamed file and ends with the process.
    pub fn temporary() -> Result<Self> {
        let store = Self::connect(Path::new(""), OpenFlags::SQLITE_OPEN_READ_WRITE)?;
        Self { path: "(temporary)".into(), ..store }.migrated()
    }

    fn connect(path: &Path, flags: OpenFlags) -> Result<Self> {
        let connect = || {
            let mut connection = Connection::open_with_flags(path, flags)?;
            connection.busy_handler(Some(wait_for_lock))?;
            connection.set_prepared_statement_cache_capacity(128);
            Ok(connection)
        };
        let connection = connect().map_err(|error| StoreError::new(path, error))?;
        Ok(Self {
            connection: ReentrantMutex::new(connection),
            path: path.into(),
            writer_lock: None,
        })
    }

    /// The schema version, if this program knows it.
    fn version(&self) -> Result<usize> {
        let sql = "SELECT application_id, user_version, (SELECT count(*) FROM sqlite_schema)
                   FROM pragma_application_id, pragma_user_version";
        let header: (i64, i64, i64) =
            self.with(|db| db.query_row(sql, [], |row| row.try_into()))?;
        match header {
            (0, 0, 0) => Ok(0),
            (APPLICATION_ID, version, _) if version > MIGRATIONS.len() as i64 => {
                Err(StoreError::Newer(self.path.clone(), version))
            }
            (APPLICATION_ID, version @ 1.., _) => Ok(version as usize),
            _ => Err(StoreError::Foreign(self.path.clone())),
        }
    }

    fn check(&self) -> Result<()> {
        let sql = "PRAGMA quick_check(1)";
        match self.column::<String>(sql, [])?.concat() {
            verdict if verdict == "ok" => Ok(()),
            damage => Err(StoreError::Corrupt(self.path.clone(), damage.replace('\n', " "))),
        }
    }

    fn migrated(self) -> Result<Self> {
        // NORMAL can lose the last transactions in a power cut, but never half of one.
        let pragmas = "PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;
                       PRAGMA cache_size = -32768; PRAGMA journal_size_limit = 67108864";
        self.with(|db| db.execute_batch(pragmas))?;
        for (from, migration) in MIGRATIONS.iter().enumerate().skip(self.version()?) {
            let header = format!(
                "PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {}",
                from + 1
            );
            self.atomically(|| {
                self.with(|db| db.execute_batch(&format!("{migration}\n{header}")))
            })?;
        }
        Ok(self)
    }
}

/// Waits 20 seconds for another program's lock, and says so after the first.
fn wait_for_lock(attempts: i32) -> bool {
    if attempts == 50 {
        tracing::warn!("the database is locked by another program; waiting");
    }
    std::thread::sleep(Duration::from_millis(20));
    attempts < 1_000
}

/// One absolute name for all links to the file. SQLite gives no such name a special meaning.
fn resolve(path: &Path) -> Result<PathBuf> {
    path.canonicalize()
        .or_else(|_| std::path::absolute(path))
        .map_err(|error| StoreError::Io(path.into(), error))
}

/// The kernel drops this lock however the process ends.
fn lock(path: &Path) -> Result<File> {
    let failed = |error| StoreError::Io(path.into(), error);
    if let Some(folder) = path.parent() {
        fs::create_dir_all(folder).map_err(failed)?;
    }
    let file = File::options().append(true).create(true).open(path.with_added_extension("lock"));
    let file = file.map_err(failed)?;
    match file.try_lock() {
        Ok(()) => Ok(file),
        Err(TryLockError::WouldBlock) => Err(StoreError::InUse(path.into())),
        Err(TryLockError::Error(error)) => Err(failed(error)),
    }
}

fn has_log(path: &Path) -> bool {
    let mut name = path.as_os_str().to_owned();
    name.push("-wal");
    fs::metadata(name).is_ok_and(|log| log.len() > 0)
}

fn immutable_uri(path: &Path) -> PathBuf {
    let escaped: String = path_bytes(path).iter().map(|byte| format!("%{byte:02X}")).collect();
    format!("file:{escaped}?immutable=1").into()
}

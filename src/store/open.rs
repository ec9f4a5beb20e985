//! Opening a database, and refusing one that must not be touched.

use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::Duration;

use rusqlite::{Connection, OpenFlags};

use super::columns::path_bytes;
use super::{Result, Store, StoreError};

/// "EPHM", in SQLite's header.
const APPLICATION_ID: i64 = 0x4550_484d;
/// Entry n takes the schema from version n to n + 1.
const MIGRATIONS: [&str; 3] =
    [include_str!("schema.sql"), include_str!("migration-2.sql"), include_str!("migration-3.sql")];
/// Entry n lets a reader of version n + 1 see the next.
const READERS: [&str; MIGRATIONS.len() - 1] =
    [include_str!("read-version-1.sql"), include_str!("read-version-2.sql")];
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
        match version {
            // Its daemon has only just created it.
            0 => Self::temporary(),
            _ => store
                .read(|db| READERS[version - 1..].iter().try_for_each(|sql| db.execute_batch(sql)))
                .map(|()| store),
        }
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

    pub fn is_writable(&self) -> bool {
        self.read(|db| db.is_readonly(rusqlite::MAIN_DB)).is_ok_and(|is_read_only| !is_read_only)
    }

    /// Whether no other ephemd works on it.
    pub fn is_own(&self) -> bool {
        self.writer_lock.is_some()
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
            connection.set_prepared_statement_cache_capacity(64);
            Ok(connection)
        };
        let connection = connect().map_err(|error| StoreError::new(path, error))?;
        Ok(Self {
            connection: Mutex::new(connection),
            path: path.into(),
            writer_lock: None,
            catalogue: Mutex::default(),
        })
    }

    /// The schema version, if this program knows it.
    fn version(&self) -> Result<usize> {
        let sql = "SELECT application_id, user_version, (SELECT count(*) FROM sqlite_schema)
                   FROM pragma_application_id, pragma_user_version";
        let header: (i64, i64, i64) =
            self.read(|db| db.query_row(sql, [], |row| row.try_into()))?;
        match header {
            (0, 0, 0) => Ok(0),
            (_, version, _) if version > MIGRATIONS.len() as i64 => {
                Err(StoreError::Newer(self.path.clone(), version))
            }
            (APPLICATION_ID, version @ 1.., _) => Ok(version as usize),
            _ => Err(StoreError::Foreign(self.path.clone())),
        }
    }

    fn check(&self) -> Result<()> {
        let sql = "PRAGMA quick_check(1)";
        match self.read(|db| db.query_row(sql, [], |row| row.get::<_, String>(0)))? {
            verdict if verdict == "ok" => Ok(()),
            damage => Err(StoreError::Corrupt(self.path.clone(), damage.replace('\n', " "))),
        }
    }

    fn migrated(mut self) -> Result<Self> {
        // NORMAL can lose the last transactions in a power cut, but never half of one.
        let pragmas = "PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;
                       PRAGMA cache_size = -32768; PRAGMA journal_size_limit = 67108864";
        if let Ok(connection) = self.connection.get_mut() {
            connection
                .execute_batch(pragmas)
                .map_err(|error| StoreError::new(&self.path, error))?;
        }
        for (from, migration) in MIGRATIONS.iter().enumerate().skip(self.version()?) {
            self.write(|db| {
                db.execute_batch(migration)?;
                db.pragma_update(None, "application_id", APPLICATION_ID)?;
                db.pragma_update(None, "user_version", from as i64 + 1)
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

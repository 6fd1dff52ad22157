#include "lib/case/database.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#include "lib/base/bytes.h"
#include "lib/base/io.h"
#include "lib/base/text.h"
#include "lib/case/inventory.h"

enum {
    APPLICATION_ID = 0x534C5652, /* "SLVR" */
    SCHEMA_VERSION = 2,
    HEADER_APPLICATION_ID = 68,
    HEADER_SIZE = 100,
    BUSY_MILLISECONDS = 2000,
};

/* Far above any medium, and low enough that sums and small multiples of stored numbers cannot overflow. */
#define LARGEST_NUMBER (UINT64_C(1) << 56)

static const char sqlite_magic[] = "SQLite format 3";
static const unsigned char schema[] = {
#include "lib/case/schema.sql.inc"
};

static const unsigned char to_version_2[] = {
#include "lib/case/migrations/2.sql.inc"
};
/* Each leads from the version before it. Never change one that has been released. */
static const unsigned char *const migrations[SCHEMA_VERSION + 1] = {[2] = to_version_2};

static void note_error(struct database *database, int code)
{
    if (database->status != SALVOR_OK || code == SQLITE_OK || code == SQLITE_ROW || code == SQLITE_DONE)
        return;
    if (code == SQLITE_NOMEM)
        out_of_memory();
    int cause = code == SQLITE_FULL ? ENOSPC : sqlite3_system_errno(database->handle);
    bool system = code == SQLITE_FULL || code == SQLITE_IOERR || code == SQLITE_CANTOPEN ||
                  code == SQLITE_BUSY || code == SQLITE_READONLY;
    if (!system) {
        database_reject(database, "%s", sqlite3_errmsg(database->handle));
        return;
    }
    char reason[128];
    database->status = SALVOR_ERROR_IO;
    (void)snprintf(
        database->message, sizeof database->message, "cannot use the case database %s: %s", database->path,
        cause && code != SQLITE_BUSY ? strerror_r(cause, reason, sizeof reason) : sqlite3_errstr(code));
}

void database_reject(struct database *database, const char *format, ...)
{
    if (database->status != SALVOR_OK)
        return;
    va_list arguments;
    va_start(arguments, format);
    const char *problem = pool_vformat(&database->pool, format, arguments);
    va_end(arguments);
    database->status = SALVOR_ERROR_INPUT;
    (void)snprintf(database->message, sizeof database->message,
                   "the case database %s is damaged or was edited wrongly: %s", database->path, problem);
}

enum salvor_status database_status(const struct database *database)
{
    return database->status == SALVOR_OK ? SALVOR_OK : fail(database->status, "%s", database->message);
}

void database_run(struct database *database, const char *sql)
{
    if (database->status == SALVOR_OK)
        note_error(database, sqlite3_exec(database->handle, sql, NULL, NULL, NULL));
}

static void open_connection(struct database *database, const char *name, int flags)
{
    note_error(database, sqlite3_open_v2(name, &database->handle, flags | SQLITE_OPEN_NOMUTEX, NULL));
    if (database->status != SALVOR_OK)
        return;
    /* A case is input: nothing that its author put in the schema may run. */
    sqlite3_db_config(database->handle, SQLITE_DBCONFIG_DEFENSIVE, 1, NULL);
    sqlite3_db_config(database->handle, SQLITE_DBCONFIG_TRUSTED_SCHEMA, 0, NULL);
    sqlite3_db_config(database->handle, SQLITE_DBCONFIG_ENABLE_TRIGGER, 0, NULL);
    sqlite3_db_config(database->handle, SQLITE_DBCONFIG_ENABLE_VIEW, 0, NULL);
    sqlite3_busy_timeout(database->handle, BUSY_MILLISECONDS);
    database_run(database, "PRAGMA cell_size_check = ON; PRAGMA foreign_keys = ON");
}

static void connect_to(struct database *database, const char *path, int flags)
{
    database->path = pool_string(&database->pool, path);
    /* With "./" in front, SQLite takes no name for a URI or for ":memory:". */
    open_connection(database, pool_format(&database->pool, "%s%s", path[0] == '/' ? "" : "./", path), flags);
}

static void disconnect(struct database *database)
{
    EACH_OF (statement, &database->statements)
        sqlite3_finalize(statement);
    database->statements.count = 0;
    sqlite3_close(database->handle);
    database->handle = NULL;
}

/* Goes on with a copy, which SQLite keeps in memory or, if it is large, in a file without a name. */
static void switch_to_copy(struct database *database)
{
    DATABASE(copy);
    copy.path = database->path;
    open_connection(&copy, "", SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE);
    sqlite3_backup *backup =
        copy.status == SALVOR_OK ? sqlite3_backup_init(copy.handle, "main", database->handle, "main") : NULL;
    int code = backup ? sqlite3_backup_step(backup, -1) : SQLITE_CANTOPEN;
    sqlite3_backup_finish(backup);
    disconnect(database);
    database->handle = copy.handle;
    copy.handle = NULL;
    note_error(database, code);
}

static void migrate(struct database *database, uint64_t version)
{
    if (database->read_only)
        switch_to_copy(database);
    database_run(database, "BEGIN IMMEDIATE");
    while (version++ < SCHEMA_VERSION)
        database_run(database, (const char *)migrations[version]);
    database_run(database, pool_format(&database->pool, "PRAGMA user_version = %d; COMMIT", SCHEMA_VERSION));
}

void database_remove_journals(const char *path)
{
    static const char *const suffixes[] = {"-journal", "-wal", "-shm"};
    SCRATCH(scratch);
    for (size_t i = 0; i < COUNT_OF(suffixes); i++)
        unlink(pool_format(&scratch, "%s%s", path, suffixes[i]));
}

enum salvor_status database_create(struct database *database, const char *path)
{
    unlink(path);
    database_remove_journals(path);
    connect_to(database, path, SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE);
    database_run(database, "BEGIN");
    database_run(database,
                 pool_format(&database->pool, "PRAGMA application_id = %d; PRAGMA user_version = %d",
                             APPLICATION_ID, SCHEMA_VERSION));
    database_run(database, (const char *)schema);
    return database_status(database);
}

static bool read_header(const char *path, uint8_t header[HEADER_SIZE])
{
    DESCRIPTOR(file) = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    return file >= 0 && io_read(file, 0, header, HEADER_SIZE);
}

bool salvor_is_case(const char *path)
{
    uint8_t header[HEADER_SIZE];
    return read_header(path, header) && memcmp(header, sqlite_magic, sizeof sqlite_magic) == 0 &&
           load_be32(header + HEADER_APPLICATION_ID) == APPLICATION_ID;
}

enum salvor_status database_open(struct database *database, const char *path, bool writable)
{
    if (access(path, R_OK) != 0)
        return fail_system("cannot open %s", path);
    if (!salvor_is_case(path))
        return fail(SALVOR_ERROR_INPUT, "%s is not a case database; 'salvor scan SOURCE -o CASE' makes one",
                    path);
    /* Rolling back what a killed writer left needs write access; SQLite does without where it has none. */
    connect_to(database, path, SQLITE_OPEN_READWRITE);
    struct query query = query_prepare(database, "PRAGMA user_version");
    uint64_t version = 0;
    while (query_next(&query))
        version = column_number(&query);
    TRY(database_status(database));
    if (version > SCHEMA_VERSION)
        return fail(SALVOR_ERROR_INPUT,
                    "%s is a case database of version %" PRIu64
                    ", and salvor %s reads up to version %d; use a "
                    "newer salvor",
                    path, version, salvor_version(), SCHEMA_VERSION);
    if (version == 0)
        database_reject(database, "it has no version");
    TRY(database_status(database));
    database->read_only = !writable || sqlite3_db_readonly(database->handle, "main") == 1;
    if (version < SCHEMA_VERSION)
        migrate(database, version);
    if (database->read_only)
        database_run(database, "PRAGMA query_only = ON");
    return database_status(database);
}

void database_close(struct database *database)
{
    disconnect(database);
    pool_clear(&database->pool);
    *database = (struct database){0};
}

struct query query_prepare(struct database *database, const char *sql)
{
    struct query query = {.database = database};
    RESERVE(&database->pool, &database->statements, database->statements.count + 1);
    if (database->status == SALVOR_OK)
        note_error(database, sqlite3_prepare_v2(database->handle, sql, -1, &query.statement, NULL));
    if (query.statement)
        PUSH(&database->pool, &database->statements, query.statement);
    return query;
}

void bind_number(struct query *query, uint64_t value)
{
    if (query->statement)
        note_error(query->database,
                   sqlite3_bind_int64(query->statement, ++query->column, (sqlite3_int64)value));
}

void bind_optional(struct query *query, uint64_t value)
{
    if (value == NOWHERE)
        bind_text(query, NULL);
    else
        bind_number(query, value);
}

void bind_time(struct query *query, int64_t time)
{
    if (time == NO_TIME)
        bind_text(query, NULL);
    else
        bind_number(query, (uint64_t)time);
}

void bind_text(struct query *query, const char *text)
{
    if (query->statement)
        note_error(query->database,
                   sqlite3_bind_text(query->statement, ++query->column, text, -1, SQLITE_STATIC));
}

void bind_bytes(struct query *query, const void *bytes, size_t size)
{
    if (query->statement)
        note_error(query->database,
                   sqlite3_bind_blob64(query->statement, ++query->column, bytes, size, SQLITE_STATIC));
}

void query_execute(struct query *query)
{
    query_next(query);
    sqlite3_reset(query->statement);
}

bool query_next(struct query *query)
{
    query->column = 0;
    if (query->database->status != SALVOR_OK)
        return false;
    int code = sqlite3_step(query->statement);
    note_error(query->database, code);
    return code == SQLITE_ROW;
}

static bool skip_null(struct query *query)
{
    bool null = sqlite3_column_type(query->statement, query->column) == SQLITE_NULL;
    query->column += null;
    return null;
}

bool column_is_text(const struct query *query)
{
    return sqlite3_column_type(query->statement, query->column) == SQLITE_TEXT;
}

uint64_t column_bits(struct query *query)
{
    return (uint64_t)sqlite3_column_int64(query->statement, query->column++);
}

uint64_t column_number(struct query *query)
{
    bool integer = sqlite3_column_type(query->statement, query->column) == SQLITE_INTEGER;
    uint64_t value = column_bits(query);
    if (integer && value <= LARGEST_NUMBER)
        return value;
    database_reject(query->database, "a value in the column '%s' is negative, too large or no number",
                    sqlite3_column_name(query->statement, query->column - 1));
    return 0;
}

uint64_t column_optional(struct query *query)
{
    return skip_null(query) ? NOWHERE : column_number(query);
}

int64_t column_time(struct query *query)
{
    return skip_null(query) ? NO_TIME : (int64_t)column_bits(query);
}

const char *column_word(struct query *query)
{
    return (const char *)sqlite3_column_text(query->statement, query->column++);
}

const char *column_text(struct query *query, struct pool *pool)
{
    const char *text = column_word(query);
    return text ? text_escape(pool, text, (size_t)sqlite3_column_bytes(query->statement, query->column - 1),
                              "")
                : NULL;
}

const void *column_bytes(struct query *query, size_t *size)
{
    const void *bytes = sqlite3_column_blob(query->statement, query->column);
    *size = (size_t)sqlite3_column_bytes(query->statement, query->column++);
    return bytes;
}

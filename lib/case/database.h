/*
 * The case database as an SQLite connection. The first error sticks and makes later calls do nothing,
 * so a sequence of statements needs one check, database_status(), at its end.
 */
#ifndef LIB_CASE_DATABASE_H
#define LIB_CASE_DATABASE_H

#include <sqlite3.h>

#include "lib/base/pool.h"

struct database {
    struct pool pool;
    sqlite3 *handle;
    const char *path;
    bool read_only; /* nothing that is written would reach the file */
    VEC(sqlite3_stmt *) statements;
    enum salvor_status status;
    char message[MESSAGE_SIZE];
};

/* Declares a database that is closed, and rolled back if need be, at the end of the scope. */
#define DATABASE(name) CLOSED_BY(database_close) struct database name = {0}

/* Creates an empty case at `path`, in place of any file there. */
enum salvor_status database_create(struct database *database, const char *path);
/*
 * Opens a case, and refuses whatever is not a case of a version that we can read. An older one is migrated:
 * in its file if it is to be written and can be, otherwise in a temporary copy.
 */
enum salvor_status database_open(struct database *database, const char *path, bool writable);
/* Before another database takes this name: SQLite would play the old one's journal into it. */
void database_remove_journals(const char *path);
void database_close(struct database *database);
enum salvor_status database_status(const struct database *database);
/* Records that a row cannot be honoured. */
PRINTF_LIKE(2) void database_reject(struct database *database, const char *format, ...);

void database_run(struct database *database, const char *sql);

/* A prepared statement with a cursor: values are bound, and columns read, from left to right. */
struct query {
    struct database *database;
    sqlite3_stmt *statement;
    int column;
};

struct query query_prepare(struct database *database, const char *sql);

/* Bound text and bytes must last until query_execute(). NULL, NOWHERE and NO_TIME are stored as NULL. */
void bind_number(struct query *query, uint64_t value);
void bind_optional(struct query *query, uint64_t value);
void bind_time(struct query *query, int64_t time);
void bind_text(struct query *query, const char *text);
void bind_bytes(struct query *query, const void *bytes, size_t size);
void query_execute(struct query *query);

bool query_next(struct query *query);
bool column_is_text(const struct query *query);
/* Any 64 bits. */
uint64_t column_bits(struct query *query);
/* A size, offset or id. A NULL gives NOWHERE from the optional form; nonsense rejects the case. */
uint64_t column_number(struct query *query);
uint64_t column_optional(struct query *query);
int64_t column_time(struct query *query);
/* NULL for a NULL. The first form holds until the next row; the second is an escaped copy. */
const char *column_word(struct query *query);
const char *column_text(struct query *query, struct pool *pool);
const void *column_bytes(struct query *query, size_t *size);

#endif

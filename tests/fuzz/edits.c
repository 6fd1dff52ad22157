#include "tests/fuzz/edits.h"

#include <sqlite3.h>

enum {
    MOST_EDITS = 16,
};

/* The text in the row of a query that has this number, counted round and round. */
static const char *pick(sqlite3 *database, const char *query, unsigned number)
{
    sqlite3_stmt *rows = NULL;
    VEC(const char *) all = {0};
    REQUIRE(sqlite3_prepare_v2(database, query, -1, &rows, NULL) == SQLITE_OK);
    while (sqlite3_step(rows) == SQLITE_ROW)
        PUSH(&bench, &all, TEXT("%s", (const char *)sqlite3_column_text(rows, 0)));
    sqlite3_finalize(rows);
    return all.count ? all.at[number % all.count] : NULL;
}

static const char *new_value(const uint8_t *edit, const char *column)
{
    const uint8_t *value = edit + 4;
    switch (edit[3] % 6) {
    case 0:
        return "NULL";
    case 1:
        return TEXT("%u", value[0]);
    case 2:
        return TEXT("%" PRId64, (int64_t)load_le64(value));
    case 3:
        return TEXT("\"%s\" + %d", column, (int16_t)load_le16(value));
    case 4:
        return TEXT("x'%016" PRIX64 "'", load_be64(value));
    default:
        return TEXT("CAST(x'%016" PRIX64 "' AS TEXT)", load_be64(value));
    }
}

void edit_at_random(const char *case_path, const uint8_t *bytes, size_t size)
{
    sqlite3 *database = NULL;
    REQUIRE(sqlite3_open(case_path, &database) == SQLITE_OK);
    for (size_t i = 0; i < MIN(size / EDIT_SIZE, (size_t)MOST_EDITS); i++) {
        const uint8_t *edit = bytes + i * EDIT_SIZE;
        const char *table = pick(database, "SELECT name FROM sqlite_schema WHERE type = 'table'", edit[0]);
        const char *columns = TEXT("SELECT name FROM pragma_table_info('%s')", table);
        const char *column = pick(database, columns, edit[1]);
        const char *key = pick(database, columns, 0);
        const char *row = pick(database, TEXT("SELECT quote(\"%s\") FROM %s", key, table), edit[2]);
        if (row)
            (void)sqlite3_exec(database,
                               TEXT("UPDATE OR IGNORE %s SET \"%s\" = %s WHERE \"%s\" IS %s", table, column,
                                    new_value(edit, column), key, row),
                               NULL, NULL, NULL);
    }
    sqlite3_close(database);
}

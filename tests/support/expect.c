#include "tests/support/expect.h"

#include <sqlite3.h>
#include <stdlib.h>

char round_label[200];

void set_round(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(round_label, sizeof round_label, format, arguments);
    va_end(arguments);
}

void expect_failure(const char *call, enum salvor_status status, enum salvor_status wanted, const char *words)
{
    cr_expect(status == wanted && strstr(salvor_error(), words), "%s gave %d, not %d with '%s': %s", call,
              status, wanted, words, status ? salvor_error() : "no error");
}

void expect_number(const char *what, int line, uint64_t actual, uint64_t wanted)
{
    cr_expect(actual == wanted, "line %d: %s is %" PRIu64 ", not %" PRIu64, line, what, actual, wanted);
}

void expect_text(const char *actual, const char *wanted)
{
    cr_expect(actual && strcmp(actual, wanted) == 0, "'%s' is not '%s'", actual ? actual : "NULL", wanted);
}

void expect_within(const char *text, const char *part)
{
    cr_expect(text && strstr(text, part), "'%s' is not in '%s'", part, text ? text : "NULL");
}

void expect_same_image(const struct image *actual, const struct image *wanted)
{
    uint64_t offset = image_difference(actual, wanted);
    cr_expect(offset == SAME, "%s differs from %s at offset %" PRIu64 " %s", actual->path, wanted->path,
              offset, round_label);
}

static void release_options(void *options)
{
    salvor_options_free(options);
}

salvor_options *options_from(const char *const *settings)
{
    salvor_options *options = salvor_options_new();
    bench_defer(release_options, options);
    for (; *settings; settings++) {
        const char *equals = strchr(*settings, '=');
        const char *name = pool_copy(&bench, *settings, strcspn(*settings, "="));
        ASSERT_OK(salvor_options_set(options, name, equals ? equals + 1 : NULL));
    }
    return options;
}

static void release_case(void *found)
{
    salvor_close(found);
}

salvor_case *keep_case(salvor_case *found)
{
    bench_defer(release_case, found);
    return found;
}

static int append_row(void *context, int count, char **values, char **names)
{
    (void)names;
    const char **text = context;
    for (int i = 0; i < count; i++)
        *text = TEXT("%s%s%c", *text, values[i] ? values[i] : "", i + 1 < count ? '|' : '\n');
    return 0;
}

const char *query_case(const char *path, const char *sql)
{
    sqlite3 *database = NULL;
    const char *text = "";
    REQUIRE(sqlite3_open(path, &database) == SQLITE_OK);
    cr_expect(sqlite3_exec(database, sql, append_row, &text, NULL) == SQLITE_OK, "%s",
              sqlite3_errmsg(database));
    sqlite3_close(database);
    return text;
}

void edit_case(const char *path, const char *sql)
{
    sqlite3 *database = NULL;
    REQUIRE(sqlite3_open(path, &database) == SQLITE_OK);
    sqlite3_exec(database, "PRAGMA synchronous = OFF", NULL, NULL, NULL);
    cr_assert(sqlite3_exec(database, sql, NULL, NULL, NULL) == SQLITE_OK, "%s: %s", sql,
              sqlite3_errmsg(database));
    sqlite3_close(database);
}

void expect_fsck_accepts(const struct built *built, const struct image *image)
{
    if (!built->bits)
        return;
    /* fsck.exfat 1.2.0 rejects vendor entries that the specification allows. */
    EACH_OF (node, &built->model->nodes)
        if (node->vendor_entry)
            return;
    const char *program = built->bitmap ? "fsck.exfat" : "fsck.fat";
    const char *log = bench_new_path("fsck.log");
    if (built->offset)
        image = image_slice(image, built->offset, image->size - built->offset);
    int code = run_program((const char *[]){program, "-n", image->path, NULL}, log);
    if (code < 0)
        cr_log_warn("%s is not installed, so it has not checked this volume", program);
    else
        cr_expect(code == 0, "%s exits with %d: %s\n%.2000s", program, code, round_label,
                  (const char *)read_file(log).at);
}

bool mtools_reads(const struct built *built, const struct image *image, const struct node *node)
{
    const char *copy = bench_new_path("mtools.out");
    const char *volume = TEXT("%s@@%" PRIu64, image->path, built->offset);
    /* Its checks are of a floppy's geometry. */
    setenv("MTOOLS_SKIP_CHECK", "1", 1);
    int code = run_program((const char *[]){"mcopy", "-i", volume, TEXT("::%s", node_path(node)), copy, NULL},
                           bench_path("mtools.log"));
    if (code < 0)
        cr_skip_test("mtools is not installed");
    struct buffer bytes = read_file(copy);
    return !code && bytes.at && bytes.count == node->size && memcmp(bytes.at, node->content, node->size) == 0;
}

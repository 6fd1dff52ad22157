/* Assertions that every suite uses, and the checks by outside tools. */
#ifndef TESTS_SUPPORT_EXPECT_H
#define TESTS_SUPPORT_EXPECT_H

#include <criterion/criterion.h>

#include "tests/support/build.h"

/* In seconds; generous, for sanitizers on a busy machine. */
#define TIMEOUT 120

/* Says in failures from here on which round of a loop is running. */
PRINTF_LIKE(1) void set_round(const char *format, ...);
extern char round_label[200];

#define ASSERT_OK(call) cr_assert((call) == SALVOR_OK, "%s: %s %s", #call, salvor_error(), round_label)
/* The call must fail in this way, with a message that holds `words`. */
#define EXPECT_FAILURE(call, status, words) expect_failure(#call, (call), status, words)
#define EXPECT_NUMBER(actual, wanted) expect_number(#actual, __LINE__, (uint64_t)(actual), (uint64_t)(wanted))

void expect_failure(const char *call, enum salvor_status status, enum salvor_status wanted,
                    const char *words);
void expect_number(const char *what, int line, uint64_t actual, uint64_t wanted);
void expect_text(const char *actual, const char *wanted);
void expect_within(const char *text, const char *part);
void expect_same_image(const struct image *actual, const struct image *wanted);

/* Options from settings such as "jobs=2" and "force". They last as long as the bench. */
#define OPTIONS(...) options_from((const char *[]){__VA_ARGS__, NULL})
salvor_options *options_from(const char *const *settings);
/* Has the bench close a case. Returns it. */
salvor_case *keep_case(salvor_case *found);
/* Changes a case database as a user would. */
void edit_case(const char *path, const char *sql);
/* The rows of a query, as the sqlite3 shell prints them. */
const char *query_case(const char *path, const char *sql);

/* Runs fsck.fat or fsck.exfat on the volume's place in `image`, if one applies and is installed. */
void expect_fsck_accepts(const struct built *built, const struct image *image);
/* Whether mtools reads a node's bytes at its path, from the volume's place in `image`. */
bool mtools_reads(const struct built *built, const struct image *image, const struct node *node);

#endif

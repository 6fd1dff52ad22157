/* Small pieces of wording that several formats share. Results belong to `pool`. */
#ifndef REPORT_SUMMARY_WORDS_H
#define REPORT_SUMMARY_WORDS_H

#include "lib/base/text.h"
#include "lib/case/inventory.h"

/* A path of the host as safe text; NULL stays NULL. */
const char *safe_text(struct pool *pool, const char *raw);
/* Any bytes as one word of a shell command, and as safe text. */
const char *shell_word(struct pool *pool, const char *text);
/* The same for a path, which must not pass for an option. */
const char *shell_path(struct pool *pool, const char *path);

/* "65,000" */
const char *grouped(struct pool *pool, uint64_t number);
/* "1 file", "65,000 files" */
const char *counted(struct pool *pool, uint64_t number, const char *noun);

/* "2020-11-07" if its volume recorded the day of its last access and no time; otherwise NULL. */
const char *access_day(struct pool *pool, const struct file *file);

/* The name that the volume gave a file, or NULL if its output path ends in the same. */
const char *name_as_found(struct pool *pool, const struct file *file);

#endif

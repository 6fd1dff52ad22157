/*
 * The body file of The Sleuth Kit 3, from which mactime makes a timeline:
 * MD5|name|inode|mode|UID|GID|size|atime|mtime|ctime|crtime
 */
#include "lib/base/text.h"
#include "lib/case/filter.h"
#include "report/report.h"

/* mactime undoes percent-escapes. Ours get a second one, or it would print the characters that they hide. */
static const char *field(struct pool *pool, const char *text)
{
    return text_escape(pool, text, strlen(text), "|%");
}

/* 0 stands for a time that is not known. */
static int64_t seconds(int64_t time)
{
    return MAX(time, 0);
}

static void put_record(struct report *report, const struct file *file)
{
    SCRATCH(scratch);
    const char *md5 = file->hashes[HASH_MD5];
    char kind = file_is_folder(file) ? 'd' : 'r';
    print(report, "%s|%s%s|%zu|%c/%crwxrwxrwx|0|0|%" PRIu64 "|%" PRId64 "|%" PRId64 "|0|%" PRId64 "\n",
          md5 && *md5 && !md5[strspn(md5, "0123456789abcdef")] ? md5 : "0", field(&scratch, file->output),
          file->origin == SALVOR_DELETED ? " (deleted)" : "", file->id, kind, kind, file->size,
          seconds(file->accessed), seconds(file->modified), seconds(file->created));
}

enum salvor_status write_bodyfile(struct report *report)
{
    const struct filter *filter = &report->options->filter;
    for (size_t i = 0; i < report->found->volumes.count; i++) {
        const struct volume *volume = case_volume_in_order(report->found, i);
        EACH_OF (file, &volume->files) {
            TRY(report_check(report));
            if (file_is_folder(file) ? file->kind == KIND_FOLDER && filter_is_empty(filter)
                                     : filter_selects(filter, file))
                put_record(report, file);
        }
    }
    return SALVOR_OK;
}

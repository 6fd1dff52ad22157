#include "lib/case/unread.h"

#include "lib/base/text.h"

uint64_t unread_bytes(const struct file *file)
{
    uint64_t total = 0;
    EACH (flaw, &file->flaws)
        total += flaw->cause == FLAW_UNREAD ? flaw->length : 0;
    return total;
}

static void account_file(struct file *file, const struct ranges *fresh)
{
    uint64_t before = unread_bytes(file);
    file_flaw_where(file, fresh, FLAW_UNREAD);
    uint64_t more = unread_bytes(file) - before;
    if (!more)
        return;
    file_settle(file);
    if (file->linked)
        volume_report(file->volume, FINDING_FILE_INCOMPLETE, file_offset(file), file,
                      "%" PRIu64 " of its %" PRIu64 " bytes could not be read.", more, file->size);
}

bool unread_account(salvor_case *found, struct source *source)
{
    SCRATCH(scratch);
    struct ranges all = source_unread(&found->pool, source);
    struct ranges fresh = {0};
    EACH (range, &all) {
        struct ranges parts = ranges_invert(&scratch, &found->unread, range->start, range->end);
        EACH (part, &parts)
            ranges_push(&scratch, &fresh, part->start, part->end);
        pool_release(parts.at);
    }
    if (!fresh.count)
        return false;
    found->unread = all;
    volume_report(found->volumes.at[0], FINDING_SOURCE_UNREAD, fresh.at[0].start, NULL,
                  "%" PRIu64 " bytes in %zu range%s could not be read.", ranges_total(&fresh), fresh.count,
                  plural(fresh.count));
    EACH_OF (volume, &found->volumes)
        EACH_OF (file, &volume->files)
            account_file(file, &fresh);
    return true;
}

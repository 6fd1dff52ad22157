#include "report/summary/history.h"

const struct vocabulary event_names = VOCABULARY("counterfeit", "failing", "blank", "no-volume", "formatted",
                                                 "damaged", "broken-files", "deleted", "empty");

/* Bytes that are wrong, or that the card never gave, stay so in a rebuilt volume. */
static bool is_repairable(enum finding_code code)
{
    return finding_kinds[code].severity == SEVERITY_DAMAGE && code != FINDING_CONTENT_BROKEN &&
           code != FINDING_FILE_INCOMPLETE;
}

/* Any other damage can cut files off from their folders, and so leave what a format leaves. */
static bool spares_entries(enum finding_code code)
{
    switch (code) {
    case FINDING_PARTITION_MISSING:
    case FINDING_PARTITION_TOO_SHORT:
    case FINDING_PARTITION_TABLE_DAMAGED:
    case FINDING_BOOT_BACKUP_DAMAGED:
    case FINDING_VOLUME_DIRTY:
    case FINDING_LABEL_MISMATCH:
    case FINDING_FREE_SPACE_WRONG:
    case FINDING_FAT_HEAD_WRONG:
        return true;
    default:
        return !is_repairable(code);
    }
}

static bool has_all_entries(const struct volume *volume)
{
    for (enum finding_code code = 0; code < FINDING_COUNT; code++)
        if (volume->findings_of[code] && !spares_entries(code))
            return false;
    return !volume_lost_folders(volume) && !volume->findings_of[FINDING_SOURCE_COUNTERFEIT];
}

static bool is_leftover(const struct file *file)
{
    return !file_is_folder(file) && !file->linked && !file->mended_from &&
           (file->origin == SALVOR_ORPHAN || file->origin == SALVOR_CARVED);
}

static bool is_below_root(const struct file *file)
{
    while (file->parent)
        file = file->parent;
    return file->kind == KIND_ROOT;
}

/* Beside the folders of an earlier tree, a deleted file that the root does not lead to was of that tree. */
static bool is_listed(const struct file *file)
{
    if (file_is_folder(file) || is_leftover(file))
        return false;
    return file->linked || !file->volume->findings_of[FINDING_REMNANT_FOUND] || is_below_root(file);
}

/*
 * Deleting marks entries, and a format forgets them. So a volume was formatted if an older one shows through
 * it, or if its free space holds more files than it has entries for, deleted ones included.
 */
static bool was_formatted(const salvor_case *found, const struct volume *volume)
{
    size_t listed = 0;
    size_t leftovers = 0;
    EACH_OF (file, &volume->files) {
        leftovers += is_leftover(file);
        listed += is_listed(file);
    }
    if (volume->findings_of[FINDING_OLDER_VOLUME] && (leftovers || !listed))
        return true;
    if (!volume->number)
        return false;
    EACH_OF (file, &found->volumes.at[0]->files)
        leftovers += is_leftover(file) && file_offset(file) >= volume->offset &&
                     file_offset(file) - volume->offset < volume->length;
    return leftovers > listed && has_all_entries(volume);
}

/* A camera's "delete all" spares its own housekeeping files, so the shots are counted apart too. */
static bool was_emptied(const struct tally *tally)
{
    return tally->of_origin[SALVOR_DELETED] > tally->of_origin[SALVOR_LIVE] ||
           (tally->shots_of_origin[SALVOR_DELETED] && !tally->shots_of_origin[SALVOR_LIVE]);
}

static void read_findings(const salvor_case *found, struct history *history)
{
    bool past_limits = false;
    EACH_OF (finding, &found->findings) {
        history->shows[EVENT_COUNTERFEIT] |= finding->code == FINDING_SOURCE_COUNTERFEIT;
        history->shows[EVENT_BLANK] |= finding->code == FINDING_SOURCE_BLANK;
        history->shows[EVENT_DAMAGED] |= is_repairable(finding->code);
        past_limits |= finding->code == FINDING_LIMIT_REACHED;
        if (finding->code == FINDING_SOURCE_COUNTERFEIT && !finding->file)
            history->true_size = MIN(history->true_size, finding->offset);
    }
    history->repairable = history->shows[EVENT_DAMAGED] && !past_limits && found->volumes.count > 1;
}

struct history history_of(const salvor_case *found, const struct tally *tally)
{
    struct history history = {.true_size = NOWHERE};
    bool *shows = history.shows;
    read_findings(found, &history);
    shows[EVENT_FAILING] = found->unread.count;
    if (found->method == METHOD_CARVE)
        return history;
    EACH_OF (file, &found->files)
        history.leftovers += is_leftover(file);
    EACH_OF (volume, &found->volumes)
        shows[EVENT_FORMATTED] |= was_formatted(found, volume);

    bool medium_at_fault = shows[EVENT_COUNTERFEIT] || shows[EVENT_FAILING];
    bool other_harm = tally->lost_folders || tally->harmed_of_origin[SALVOR_LIVE] > tally->live_broken ||
                      (tally->damage && !tally->live_broken);
    shows[EVENT_DAMAGED] |= other_harm && !medium_at_fault;
    shows[EVENT_NO_VOLUME] = !tally->volumes && !shows[EVENT_BLANK];
    shows[EVENT_BROKEN_FILES] = tally->live_broken;
    /* Where folders are lost, the live files cannot be counted. */
    shows[EVENT_DELETED] = was_emptied(tally) && !tally->lost_folders && !shows[EVENT_FORMATTED];
    shows[EVENT_EMPTY] = tally->volumes && !tally->files && !medium_at_fault && !shows[EVENT_DAMAGED] &&
                         !shows[EVENT_FORMATTED];
    return history;
}

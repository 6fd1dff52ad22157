/* What a rebuild does to the slot files, in words. */
#include "lib/base/bytes.h"
#include "lib/base/text.h"
#include "lib/formats/format.h"
#include "report/report.h"
#include "report/summary/finds.h"

enum {
    DETAIL_HANG = 4
};

/* The findings that cost a file its place or a part of itself, with what becomes of it. */
static const char *const consequences[FINDING_COUNT] = {
    [FINDING_FOLDER_ENTRY_SKIPPED] = "Left out",   [FINDING_SLOT_FOREIGN] = "To lost+found",
    [FINDING_SLOT_TWIN] = "To lost+found",         [FINDING_SLOT_CONFLICT] = "To lost+found",
    [FINDING_SLOT_OUT_OF_RANGE] = "To lost+found", [FINDING_SLOT_LOST] = "Lost",
    [FINDING_SLOT_RESTORED] = "Restored",          [FINDING_ENTRY_POINT_DANGLING] = "Commented out",
    [FINDING_SLINFO_MISPLACED] = "To the root",
};

static void put_counts(struct report *report, const struct volume *volume)
{
    size_t slotted = 0;
    size_t moved = 0;
    EACH_OF (file, &volume->files) {
        struct slot_find find;
        if (!find_slot(file, &find))
            continue;
        slotted++;
        moved += find.position != find.slot;
    }
    size_t renamed = volume->findings_of[FINDING_SLOT_NAME_FORM];
    put_line(report, 0, "vol%u has %zu slot file%s: %zu %s%s.", volume->number, slotted, plural(slotted),
             moved,
             report->options->renumber ? "out of place, and all numbered by position" : "moved into place",
             renamed ? pool_format(report->pool, ", %zu given %s plain name%s", renamed,
                                   renamed == 1 ? "its" : "their", plural(renamed))
                     : "");
}

static void put_incomplete(struct report *report, const struct volume *volume)
{
    EACH_OF (file, &volume->files) {
        if (file->kind != KIND_OBJECT || file->origin != SALVOR_LIVE)
            continue;
        if (file->state == SALVOR_PARTIAL && file->flaws.count)
            put_line(report, DETAIL_HANG, "  Incomplete: '%s', from byte %" PRIu64 " on (%s).", file->name,
                     file->flaws.at[0].position, cause_names.names[file->flaws.at[0].cause]);
        else if (file->state == SALVOR_INFERRED && file->evidence)
            put_line(report, DETAIL_HANG, "  In doubt: '%s': %s.", file->name, file->evidence);
    }
}

enum salvor_status write_slots(struct report *report)
{
    EACH_OF (volume, &report->found->volumes) {
        const struct format *format = volume->format ? format_by_name(volume->format) : NULL;
        if (!format || !format->has_slots)
            continue;
        put_counts(report, volume);
        EACH (finding, &volume->findings)
            if (consequences[finding->code])
                put_line(report, DETAIL_HANG, "  %s: %s", consequences[finding->code], finding->detail);
        put_incomplete(report, volume);
        TRY(report_check(report));
    }
    return SALVOR_OK;
}

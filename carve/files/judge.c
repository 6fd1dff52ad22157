#include "carve/files/judge.h"

#include "lib/base/text.h"

/* Cameras pad their photos, and put previews and notes behind them. */
#define USUAL_TRAILER (128 * KIB)
/* A recorder that sets its files aside beforehand gives them round sizes. */
#define RESERVATION_UNIT (32 * KIB)

bool judge_allows_trailer(uint64_t length, uint64_t size)
{
    return size - length <= MAX(length, USUAL_TRAILER);
}

static bool is_set_aside(struct view *view, const struct file *file)
{
    return file->size % RESERVATION_UNIT == 0 && !file->flaws.count &&
           (view_skip(view, 0, view->size, 0) == view->size ||
            view_skip(view, 0, view->size, 0xFF) == view->size);
}

/* An archive that was split into "photos.7z.001" and so on breaks off in its first part. */
static bool is_first_part(const struct file *file)
{
    const char *extension = text_extension(file->name);
    return strcmp(extension, "001") == 0 && strchr(file->name, '.') < extension - 1;
}

/* An entry whose place is a guess may be that of an older file, unless the content has its very size. */
static bool confirms(const struct file *file, const struct carver *carver, const struct measure *measure)
{
    const struct carver *promised = carver_by_name(file->name);
    if (!measure->vouched || (file_is_guessed(file) && file->runs.count > 1))
        return false;
    if (measure->length == file->size)
        return true;
    return (file->linked || !file->record) && (!promised || promised == carver || !file->inferred) &&
           judge_allows_trailer(measure->length, file->size);
}

struct judgement judge_view(const struct vouched_files *vouched, struct view *view, const struct file *file,
                            bool is_named)
{
    struct judgement result = {SALVOR_UNCHECKED};
    const struct measure *measure = &result.measure;
    const struct carver *promised = carver_by_name(file->name);
    const struct carver *carver = vouched_measure(vouched, view, true, &result.measure);
    if (!carver) {
        bool is_wrong = promised && (!is_named || file_is_guessed(file)) && !is_set_aside(view, file) &&
                        !(promised->excuses && promised->excuses(view));
        result.content = is_wrong ? SALVOR_BROKEN : SALVOR_UNCHECKED;
    } else if (measure->complete) {
        bool is_overwritten =
            carver->is_leftover && carver->is_leftover(view, MIN(measure->length, view->size));
        result.content = !is_overwritten && confirms(file, carver, measure) ? SALVOR_WHOLE : SALVOR_UNCHECKED;
    } else if (!measure->undecided && !is_first_part(file) &&
               (promised || (measure->length && !carver->repeats))) {
        /* A signature with nothing behind it may be chance, unless the name promised a file. */
        result.content = SALVOR_BROKEN;
    }
    return result;
}

static void add_preview(salvor_case *found, struct file *broken, struct range place)
{
    SCRATCH(scratch);
    struct volume *whole = found->volumes.at[0];
    const char *extension = text_extension(broken->name);
    int stem = (int)(strlen(broken->name) - strlen(extension) - (*extension != '\0'));
    struct file *copy = file_new(whole, NULL, KIND_FILE, SALVOR_CARVED,
                                 pool_format(&scratch, "%.*s-preview.jpg", stem, broken->name));
    copy->mended_from = broken;
    copy->size = place.end - place.start;
    copy->modified = broken->modified;
    copy->content = SALVOR_WHOLE;
    copy->judged = true;
    runs_add_slice(&whole->pool, &copy->runs, 0, &broken->runs, place.start, copy->size);
    file_infer(copy, "the largest sound preview inside a broken photo");
}

void judge_broken(salvor_case *found, struct file *file, const struct measure *measure)
{
    uint64_t good = MIN(measure->good, file->size);
    bool explained = false;
    EACH (flaw, &file->flaws)
        explained |= flaw->cause != FLAW_SHARED && flaw->position <= measure->fault &&
                     (flaw->position <= good || flaw->length);
    file->content = SALVOR_BROKEN;
    if (measure->preview_pixels && measure->preview.end <= runs_end(&file->runs))
        add_preview(found, file, measure->preview);
    if (explained)
        return;
    file_flaw(file, good, file->size - good, FLAW_BAD_CONTENT);
    enum finding_code code = file->origin == SALVOR_LIVE ? FINDING_CONTENT_BROKEN : FINDING_CONTENT_MISMATCH;
    if (file->origin == SALVOR_CARVED)
        return;
    if (!measure->type)
        volume_report(file->volume, code, file_offset(file), file,
                      "It does not start as a file of that name does.");
    else if (good == file->size)
        volume_report(file->volume, code, file_offset(file), file, "It ends before a %s file does.",
                      measure->type->extension);
    else
        volume_report(file->volume, code, runs_offset(&file->runs, good), file,
                      "It holds together as a %s file for %" PRIu64 " of its %" PRIu64 " bytes.",
                      measure->type->extension, good, file->size);
}

/* Copies a failing card in one reading, and what matters most first: its folders, its files, and then the
 * rest. */
#include <sys/statvfs.h>

#include "carve/scan/remarks.h"
#include "lib/api/call.h"
#include "lib/api/survey.h"
#include "lib/base/text.h"
#include "lib/source/mirror.h"
#include "lib/source/salvage.h"

static void close_options(salvor_options **options)
{
    salvor_options_free(*options);
}

/* The places of the files that a driver would find. A damaged volume has none, and is copied with the rest.
 */
static enum salvor_status find_files(struct pool *pool, struct mirror *mirror, salvor_options *options,
                                     struct ranges *places)
{
    CASE(found) = NULL;
    const salvor_case like = {
        .source_path = mirror->medium->path, .timezone = options->timezone, .codepage = options->codepage};
    CLOSED_BY(close_options) salvor_options *silent = salvor_options_new();
    if (!silent)
        out_of_memory();
    silent->jobs = 1;
    enum salvor_status status = survey_source(source_through(pool, mirror->medium, &mirror->reader), &like,
                                              SURVEY_AS_MOUNTED, silent, &found);
    TRY(check_interrupt(options));
    TRY(mirror->failure);
    TRY(status);
    EACH_OF (file, &found->files)
        EACH (run, &file->runs)
            ranges_push(pool, places, run->offset, file->linked ? run->offset + run->length : run->offset);
    ranges_normalise(places);
    return SALVOR_OK;
}

static enum salvor_status fill_files_first(struct mirror *mirror, const struct ranges *files)
{
    EACH (range, files)
        TRY(mirror_fill(mirror, *range));
    return mirror_fill(mirror, (struct range){0, mirror->medium->size});
}

static enum salvor_status fill(struct mirror *mirror, salvor_options *options)
{
    SCRATCH(scratch);
    struct ranges files = {0};
    progress_begin(options, "imaging", mirror->medium->size);
    progress_add(options, ranges_total(&mirror->copied));
    TRY(find_files(&scratch, mirror, options, &files));
    for (enum salvage_pace pace = SALVAGE_POSTPONING; pace <= SALVAGE_RETURNING; pace++) {
        salvage_set_pace(mirror->medium->salvage, pace);
        TRY(fill_files_first(mirror, &files));
    }
    return SALVOR_OK;
}

/* Blank parts of the card take no room, so it may fit all the same. */
static void warn_of_little_room(const struct mirror *mirror)
{
    SCRATCH(scratch);
    struct statvfs room;
    uint64_t needed = mirror->medium->size - ranges_total(&mirror->copied);
    if (fstatvfs(mirror->image, &room) == 0 && room.f_blocks &&
        (uint64_t)room.f_bavail * room.f_frsize < needed)
        warn_user(mirror->medium->options, "%s may need %s, and its disk has %s free", mirror->path,
                  size_in_words(&scratch, needed),
                  size_in_words(&scratch, (uint64_t)room.f_bavail * room.f_frsize));
}

static enum salvor_status make_image(const struct call *call)
{
    SOURCE(medium);
    MIRROR(mirror);
    TRY(source_open_to_copy(call->input, call->options, &medium));
    if (medium->kind == SOURCE_FOLDER)
        return fail(SALVOR_ERROR_USAGE, "--image copies a card, and %s is a folder", medium->path);
    TRY(refuse_packed(medium));
    remark_if_mounted(medium);
    remark_on_mapfile(medium);
    TRY(mirror_open(&mirror, medium, call->output));
    warn_of_little_room(&mirror);
    enum salvor_status status = fill(&mirror, call->options);
    char message[MESSAGE_SIZE];
    (void)snprintf(message, sizeof message, "%s", salvor_error());
    /* What was copied stays valid, whatever stopped the rest. */
    enum salvor_status saved = mirror_save(&mirror);
    return status == SALVOR_OK ? saved : fail(status, "%s", message);
}

enum salvor_status salvor_image(const char *source, const char *image, salvor_options *options)
{
    return run_call(make_image, (struct call){.options = options, .input = source, .output = image});
}

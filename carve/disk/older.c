#include "carve/disk/older.h"

#include "carve/assemble/space.h"
#include "lib/base/bytes.h"
#include "lib/base/map.h"
#include "lib/base/text.h"

struct adoption {
    struct volume *host;
    const struct volume *older;
    struct pool *scratch;
    struct ranges newer; /* the space that the host uses */
    struct file *top;
    struct map copies; /* from a folder of the older volume to its copy's index in the host, plus one */
};

static struct file *copy_row(struct adoption *adoption, struct file *parent, const struct file *file)
{
    enum salvor_origin origin = file->origin == SALVOR_DELETED ? SALVOR_DELETED : SALVOR_ORPHAN;
    struct file *copy =
        file_new(adoption->host, parent, file_is_folder(file) ? KIND_FOLDER : KIND_FILE, origin, "");
    file_set_name(copy, file->raw_name, file->raw_name_size);
    copy->size = file->size;
    copy->valid_size = file->valid_size;
    copy->modified = file->modified;
    copy->created = file->created;
    copy->accessed = file->accessed;
    copy->of_older_volume = true;
    copy->lead = file_is_guessed(file)
                     ? file->lead
                     : (struct lead){file_offset(file), file->size, ONWARD_NONE, .grid = file->volume->grid};
    if (file_is_folder(file) || !copy->lead.grid.block_size)
        copy->lead.start = NOWHERE;
    runs_add_slice(&adoption->host->pool, &copy->runs, 0, &file->runs, 0, file->size);
    return copy;
}

/* The copy of a folder. It is made, with those above it, only once a file below it turns out to survive. */
static struct file *folder_for(struct adoption *adoption, const struct file *folder)
{
    SCRATCH(scratch);
    if (!adoption->top)
        adoption->top = file_new(
            adoption->host, NULL, KIND_FOLDER, SALVOR_ORPHAN,
            pool_format(&scratch, "older-%s-%" PRIu64, adoption->older->format, adoption->older->offset));
    VEC(const struct file *) missing = {0};
    struct file *copy = adoption->top;
    for (; folder && folder->kind != KIND_ROOT; folder = folder->parent) {
        size_t index = map_get(&adoption->copies, (uintptr_t)folder);
        if (index) {
            copy = adoption->host->files.at[index - 1];
            break;
        }
        PUSH(&scratch, &missing, folder);
    }
    for (; missing.count; missing.count--) {
        copy = copy_row(adoption, copy, *LAST(&missing));
        *map_at(adoption->scratch, &adoption->copies, (uintptr_t)*LAST(&missing)) =
            adoption->host->files.count;
    }
    return copy;
}

static bool survives(const struct adoption *adoption, const struct file *file)
{
    EACH (run, &file->runs) {
        struct range taken;
        if (!ranges_next(&adoption->newer, run->offset, run->offset + run->length, &taken) ||
            taken.end - taken.start < run->length)
            return true;
    }
    return false;
}

void older_adopt(struct volume *host, const struct volume *older, enum older_standing standing)
{
    SCRATCH(scratch);
    struct adoption adoption = {host, older, &scratch};
    space_push_volume(&scratch, &adoption.newer, host, SPACE_IN_USE, NOWHERE);
    ranges_normalise(&adoption.newer);

    size_t count = 0;
    EACH_OF (file, &older->files) {
        /* A file without an entry is no more than the carver finds, and its tables may be the host's. */
        bool nameless = file->origin == SALVOR_ORPHAN && !file->record;
        if (file_is_folder(file) || nameless || !survives(&adoption, file))
            continue;
        struct file *copy = copy_row(&adoption, folder_for(&adoption, file->parent), file);
        file_infer(copy,
                   standing == OLDER_SURELY
                       ? "listed by an older %s volume, which a newer one may have overwritten"
                       : "listed by a %s volume inside a foreign one, as an image or as a leftover",
                   older->format);
        if (file->inferred)
            file_infer(copy, "%s", file->evidence);
        EACH (flaw, &file->flaws)
            file_flaw(copy, flaw->position, flaw->length, flaw->cause);
        file_flaw_where(copy, &adoption.newer, FLAW_OVERWRITTEN);
        count++;
    }
    if (standing == OLDER_SURELY)
        volume_report(host, FINDING_OLDER_VOLUME, older->offset, adoption.top,
                      "An older %s volume started at offset %" PRIu64 "; %zu file%s of it can be traced.",
                      older->format, older->offset, count, plural(count));
}

#include "carve/files/witness.h"

#include "lib/base/text.h"

struct testimony witness_view(struct view *view, const char *name, bool thorough)
{
    struct measure measure;
    bool owed = view->size && carver_by_name(name);
    if (!view->size || !carver_measure(view, thorough, &measure))
        return (struct testimony){owed ? VERDICT_REFUTED : VERDICT_SILENT, 0, NULL};
    if (measure.complete)
        return (struct testimony){VERDICT_CONFIRMED, measure.length, measure.type,
                                  measure.sure >= measure.length / 2};
    /* A signature with nothing behind it may be chance, unless the name promised it. */
    return (struct testimony){measure.length || owed ? VERDICT_REFUTED : VERDICT_SILENT, measure.length,
                              measure.type};
}

struct testimony witness_runs(struct source *source, const struct runs *runs, uint64_t size, const char *name,
                              bool thorough)
{
    SCRATCH(scratch);
    struct view view = view_of_runs(&scratch, source, runs, size);
    return witness_view(&view, name, thorough);
}

const struct file_type *witness_signature(struct source *source, uint64_t offset)
{
    uint8_t head[SECTOR];
    const struct file_type *type = NULL;
    source_read(source, offset, head, sizeof head);
    return carver_recognise(head, &type) ? type : NULL;
}

const char *witness_name(struct pool *pool, const char *stem, uint64_t number, const struct file_type *type)
{
    return pool_format(pool, "%s-%" PRIu64 ".%s", stem, number, type ? type->extension : "bin");
}

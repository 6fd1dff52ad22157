#include "carve/files/witness.h"

#include "lib/base/text.h"

/* Walks that find no end may read this many times a stretch, which keeps the work linear. */
#define WASTE_FACTOR 4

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

static void close_piece(struct pool *pool, struct source *source, struct pieces *pieces, struct piece piece,
                        uint64_t end, uint64_t block_size)
{
    uint64_t start = piece.place.start;
    if (start >= end)
        return;
    piece.place.end = MIN(end, start + round_up(source_trim_blank(source, start, end) - start, block_size));
    piece.size = piece.place.end - start;
    if (piece.size)
        PUSH(pool, pieces, piece);
}

struct pieces witness_split(struct pool *pool, struct source *source, struct range stretch,
                            uint64_t block_size)
{
    SCRATCH(scratch);
    struct pieces pieces = {0};
    stretch.end = MIN(stretch.end, source->size);
    struct run run;
    struct runs runs = {.at = &run, .count = 1};
    struct view view = view_of_runs(&scratch, source, &runs, 0);
    struct piece open = {.place.start = stretch.start};
    uint64_t step_budget = WASTE_FACTOR * (stretch.end - MIN(stretch.start, stretch.end)) + MIB;

    struct range data;
    for (uint64_t at = stretch.start;
         source_next_data(source, at, stretch.end, &data) && !is_interrupted(source->options);) {
        at += round_down(data.start - at, block_size);
        struct testimony said = {0};
        if (step_budget && witness_signature(source, at)) {
            run = (struct run){0, at, stretch.end - at};
            view_retarget(&view, &runs, run.length);
            said = witness_view(&view, "", false);
            step_budget -= said.verdict == VERDICT_CONFIRMED ? 0 : MIN(step_budget, view.fetched);
        }
        if (!said.length) {
            at += block_size;
            continue;
        }
        close_piece(pool, source, &pieces, open, at, block_size);
        uint64_t past = MIN(stretch.end, at + round_up(said.length, block_size));
        if (said.verdict == VERDICT_CONFIRMED) {
            PUSH(pool, &pieces, (struct piece){{at, past}, said.length, said.type, true});
            open = (struct piece){.place.start = past};
        } else {
            open = (struct piece){.place.start = at, .type = said.type};
            past = at + MAX(block_size, round_down(said.length, block_size));
        }
        at = past;
    }
    close_piece(pool, source, &pieces, open, stretch.end, block_size);
    return pieces;
}

const char *witness_name(struct pool *pool, const char *stem, uint64_t number, const struct file_type *type)
{
    return pool_format(pool, "%s-%" PRIu64 ".%s", stem, number, type ? type->extension : "bin");
}

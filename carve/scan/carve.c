#include "carve/scan/carve.h"

#include "carve/assemble/carved.h"
#include "carve/assemble/signatures.h"
#include "carve/assemble/space.h"
#include "carve/files/carver.h"
#include "carve/files/judge.h"
#include "carve/scan/scout.h"
#include "lib/base/map.h"

struct carving {
    const struct disk *disk;
    salvor_case *found;
    bool thorough;
    struct signatures *signatures;
    struct map rows; /* from the offset where some start to the index of their list, plus one */
    VEC(struct files) lists;
    struct ranges assembled; /* the pieces of files that a search has brought to an end */
    struct file *last;       /* the file carved last, which a later find may still cut short */
    uint64_t sure_end;       /* nothing before this offset is a file of its own */
};

/* Any piece of a stream looks like a stream. */
static bool is_piece_of_stream(const struct carving *carving, uint64_t offset)
{
    const struct carver *carver =
        ranges_contain(&carving->assembled, offset) ? signatures_carver(carving->signatures, offset) : NULL;
    return carver && carver->repeats;
}

static bool is_quoted(const struct carving *carving, uint64_t offset)
{
    const struct carver *carver = signatures_carver(carving->signatures, offset);
    return carver && carver->is_quoted;
}

static const struct files *rows_at(const struct carving *carving, uint64_t offset)
{
    static const struct files none;
    size_t index = map_get(&carving->rows, offset);
    return index ? &carving->lists.at[index - 1] : &none;
}

/* Whether a search has brought it to an end. */
static bool is_assembled(const struct file *file)
{
    return file->inferred && !file_is_guessed(file) && file->runs.count > 1 && !file->flaws.count;
}

static void index_rows(struct pool *pool, struct carving *carving)
{
    EACH_OF (volume, &carving->found->volumes) {
        EACH_OF (file, &volume->files) {
            if (is_assembled(file))
                space_push_file(pool, &carving->assembled, file);
            size_t *index = map_at(pool, &carving->rows, file_offset(file));
            if (!*index) {
                PUSH(pool, &carving->lists, (struct files){0});
                *index = carving->lists.count;
            }
            PUSH(pool, &carving->lists.at[*index - 1], file);
        }
    }
    ranges_normalise(&carving->assembled);
}

/* A row that a search has judged has all that can be had from its start. Any other must hold as much as the
 * walk. */
static bool has_row(const struct carving *carving, const struct runs *runs, const struct measure *measure)
{
    const struct files *rows = rows_at(carving, runs->at[0].offset);
    uint64_t good = measure->anchor ? measure->good : measure->length;
    EACH_OF (file, rows) {
        bool holds_as_much =
            file->origin == SALVOR_CARVED || carved_adds_nothing(file, runs_end(&file->runs), SECTOR, good);
        if ((file->content == SALVOR_BROKEN || is_assembled(file)) && holds_as_much && !measure->complete &&
            carving->thorough)
            return true;
    }
    return carved_is_held(rows, runs, measure->complete);
}

static void add_file(struct carving *carving, uint64_t offset, const struct measure *measure)
{
    struct runs runs = {&(struct run){0, offset, measure->length}, 1};
    carving->sure_end = offset + MAX(measure->sure, 1);
    carving->last = NULL;
    if (has_row(carving, &runs, measure))
        return;
    struct file *file = carving->last = carved_add(carving->disk, carving->found, &runs, measure);
    file->judged = true;
    if (carving->thorough && measure->vouched)
        file->content = SALVOR_WHOLE;
    else if (carving->thorough && !measure->complete && !measure->undecided)
        judge_broken(carving->found, file, measure);
}

/* A whole file inside a payload that was taken on trust shows that the earlier file broke off there. */
static void cut_last_file(struct carving *carving, uint64_t offset)
{
    struct file *file = carving->last;
    uint64_t claimed = file->size;
    file->size = file->runs.at[0].length = offset - file_offset(file);
    file->flaws.count = 0;
    file->content = carving->thorough ? SALVOR_BROKEN : SALVOR_UNCHECKED;
    file_flaw(file, file->size, 0, FLAW_CUT_OFF);
    file_infer(file, "it claims %" PRIu64 " bytes, but another file starts within them", claimed);
}

static void carve_gap(struct carving *carving, salvor_options *options, struct range gap)
{
    carving->last = NULL;
    carving->sure_end = gap.start;
    uint64_t reported = gap.start;
    for (uint64_t at = signatures_next(carving->signatures, gap.start);
         at < gap.end && !is_interrupted(options);
         at = signatures_next(carving->signatures, MAX(at + SECTOR, carving->sure_end))) {
        progress_add(options, at - reported);
        reported = at;
        struct measure measure;
        if (is_piece_of_stream(carving, at) ||
            !signatures_measure(carving->signatures, (struct range){at, gap.end}, &measure))
            continue;
        bool inside = carving->last && at < file_offset(carving->last) + carving->last->size;
        if (inside && (!measure.complete || is_quoted(carving, at)))
            continue;
        if (inside)
            cut_last_file(carving, at);
        add_file(carving, at, &measure);
    }
    progress_add(options, gap.end - reported);
}

enum salvor_status carve_files(const struct disk *disk, salvor_options *options, salvor_case *found)
{
    SCRATCH(scratch);
    struct ranges owned = {0};
    EACH_OF (volume, &found->volumes)
        space_push_volume(&scratch, &owned, volume, SPACE_SETTLED, NOWHERE);
    ranges_normalise(&owned);
    struct ranges gaps = ranges_invert(&scratch, &owned, 0, disk->source->size);

    CLOSED_BY(vouched_close) struct vouched_files scouted = {.quick = true};
    bool scouts = options->quick && !disk->ahead.vouched.files.count;
    if (scouts)
        TRY(scout_gaps(disk, options, &gaps, &scouted));
    struct carving carving = {disk, found, !options->quick,
                              signatures_open(&scratch, disk, disk->source->size, !options->quick)};
    if (scouts)
        carving.signatures->vouched = &scouted;
    index_rows(&scratch, &carving);

    progress_begin(options, "carving", ranges_total(&gaps));
    EACH (gap, &gaps)
        carve_gap(&carving, options, *gap);
    return check_interrupt(options);
}

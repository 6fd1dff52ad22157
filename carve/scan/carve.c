#include "carve/scan/carve.h"

#include "carve/assemble/carved.h"
#include "carve/assemble/space.h"
#include "carve/files/carver.h"
#include "carve/files/judge.h"
#include "carve/scan/scout.h"
#include "lib/base/map.h"

/* How many times the source's size the walks that lead to nothing may read, for each family. */
#define WASTE_FACTOR 2

struct family {
    const struct carver *carver;
    const struct mark_list *marks;
    uint64_t wasted;
};

struct carving {
    const struct disk *disk;
    salvor_case *found;
    bool thorough;
    const struct vouched_files *vouched;
    struct map rows; /* from the offset where some start to the index of their list, plus one */
    VEC(struct files) lists;
    struct ranges assembled; /* the pieces of files that a search has brought to an end */
    struct family *families;
    struct run run;
    struct runs runs;
    struct view view;
    struct file *last; /* the file carved last, which a later find may still cut short */
    uint64_t sure_end; /* nothing before this offset is a file of its own */
};

/* The first marked sector of a family at or after `offset`, or NOWHERE. */
static uint64_t next_marked(const struct family *family, uint64_t offset)
{
    size_t index = marks_find(family->marks, offset);
    return index < family->marks->count ? MAX(offset, family->marks->at[index].offset) : NOWHERE;
}

static uint64_t next_signature(const struct carving *carving, uint64_t offset)
{
    uint64_t next = NOWHERE;
    for (size_t i = 0; i < carver_count; i++)
        next = MIN(next, next_marked(&carving->families[i], round_up(offset, SECTOR)));
    return next;
}

static struct family *family_at(const struct carving *carving, uint64_t offset)
{
    uint8_t head[SECTOR];
    const struct file_type *type = NULL;
    source_read(carving->disk->source, offset, head, sizeof head);
    const struct carver *carver = carver_recognise(head, &type);
    for (size_t i = 0; carver && i < carver_count; i++)
        if (carving->families[i].carver == carver)
            return &carving->families[i];
    return NULL;
}

static bool measure_at(struct carving *carving, uint64_t offset, uint64_t end, struct measure *measure)
{
    struct family *family = family_at(carving, offset);
    /* Any piece of a stream looks like a stream. */
    if (!family || (family->carver->repeats && ranges_contain(&carving->assembled, offset)))
        return false;
    /* Once a family has wasted its share, each walk stops at the family's next mark: linear work. */
    if (family->wasted > WASTE_FACTOR * carving->disk->source->size + 16 * MIB)
        end = MIN(end, next_marked(family, offset + SECTOR));
    carving->run = (struct run){0, offset, end - offset};
    view_retarget(&carving->view, &carving->runs, end - offset);
    const struct carver *carver = vouched_measure(carving->vouched, &carving->view, measure);
    family->wasted += walk_waste(&carving->view, measure);
    return carver && measure->length;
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
    for (uint64_t at = next_signature(carving, gap.start); at < gap.end && !is_interrupted(options);
         at = next_signature(carving, MAX(at + SECTOR, carving->sure_end))) {
        progress_add(options, at - reported);
        reported = at;
        struct measure measure;
        if (!measure_at(carving, at, gap.end, &measure))
            continue;
        bool inside = carving->last && at < file_offset(carving->last) + carving->last->size;
        if (inside && (!measure.complete || family_at(carving, at)->carver->is_quoted))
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
    struct carving carving = {disk, found, !options->quick, scouts ? &scouted : &disk->ahead.vouched,
                              .families = NEW_ARRAY(&scratch, struct family, carver_count)};
    index_rows(&scratch, &carving);
    carving.runs = (struct runs){.at = &carving.run, .count = 1};
    carving.view = view_of_runs(&scratch, disk->source, &carving.runs, 0);
    for (size_t i = 0; i < carver_count; i++)
        carving.families[i] = (struct family){carvers[i], marks_of(&disk->marks, carvers[i]->family), 0};

    progress_begin(options, "carving", ranges_total(&gaps));
    EACH (gap, &gaps)
        carve_gap(&carving, options, *gap);
    return check_interrupt(options);
}

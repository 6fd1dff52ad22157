/* Gives each file its sectors: the least contested extents first, and the rest what the gaps allow. */
#include "carve/volumes/sl5/sl5.h"

#define VTOC_OWNER UINT32_MAX

struct claim {
    struct sl5_file *file;
    size_t index; /* of the extent in the file */
    uint64_t rivals;
};

struct claims {
    struct claim *at;
    size_t count;
    size_t capacity;
};

static struct range *extent_of(const struct claim *claim)
{
    return &claim->file->extents[claim->index];
}

static struct sl5_file *owner_at(const struct sl5_survey *survey, uint64_t sector)
{
    uint32_t id = ownership_at(&survey->owners, sector);
    return id == NOBODY || id == VTOC_OWNER ? NULL : &survey->files.at[id - 1];
}

static bool is_free(const struct sl5_survey *survey, uint64_t sector)
{
    return ownership_is_free(&survey->owners, sector, sector + 1);
}

static bool is_possible(const struct sl5_survey *survey, const struct range *extent)
{
    return extent->start < extent->end && extent->end <= survey->sectors;
}

void sl5_list_extents(struct sl5_file *file)
{
    const struct sl5_entry *entry = &file->entry;
    file->extents[file->extent_count++] = (struct range){entry->first, entry->last + UINT64_C(1)};
    for (size_t i = 0; i < SL5_SECONDARIES; i++)
        if (entry->secondaries[i])
            file->extents[file->extent_count++] =
                (struct range){entry->secondaries[i], (uint64_t)entry->secondaries[i] + entry->grow};
}

static struct claims list_claims(struct sl5_survey *survey)
{
    struct claims claims = {0};
    EACH (file, &survey->files) {
        file->id = (uint32_t)(file - survey->files.at) + 1;
        sl5_list_extents(file);
        for (size_t i = 0; i < file->extent_count; i++)
            PUSH(survey->pool, &claims, (struct claim){file, i, 0});
    }
    return claims;
}

static void count_rivals(const struct sl5_survey *survey, struct claims *claims)
{
    uint32_t *started = NEW_ARRAY(survey->pool, uint32_t, SL5_MOST_SECTORS + 1); /* before each sector */
    uint32_t *ended = NEW_ARRAY(survey->pool, uint32_t, SL5_MOST_SECTORS + 1);
    EACH (claim, claims) {
        if (is_possible(survey, extent_of(claim))) {
            started[extent_of(claim)->start + 1]++;
            ended[extent_of(claim)->end]++;
        }
    }
    for (size_t sector = 1; sector <= SL5_MOST_SECTORS; sector++) {
        started[sector] += started[sector - 1];
        ended[sector] += ended[sector - 1];
    }
    EACH (claim, claims)
        if (is_possible(survey, extent_of(claim)))
            claim->rivals = started[extent_of(claim)->end] - ended[extent_of(claim)->start] - 1;
}

static int least_contested_first(const void *left, const void *right)
{
    const struct claim *a = left;
    const struct claim *b = right;
    uint64_t first = extent_of(a)->end - extent_of(a)->start;
    uint64_t second = extent_of(b)->end - extent_of(b)->start;
    if (a->rivals != b->rivals)
        return ORDER(a->rivals, b->rivals);
    if (!a->index != !b->index)
        return ORDER(a->index, b->index);
    return first != second ? ORDER(first, second)
                           : ORDER(a->file->id * 8 + a->index, b->file->id * 8 + b->index);
}

static int latest_first(const void *left, const void *right)
{
    const struct sl5_file *a = ((const struct claim *)left)->file;
    const struct sl5_file *b = ((const struct claim *)right)->file;
    return a->entry.first != b->entry.first ? ORDER(b->entry.first, a->entry.first) : ORDER(a->id, b->id);
}

static void take(struct sl5_survey *survey, struct sl5_file *file, size_t index, struct range extent)
{
    file->extents[index] = extent;
    ownership_set(&survey->owners, extent.start, extent.end, file->id);
}

/* Flags what `file` lists and others own, on both sides, and claims the rest. */
static void share(struct sl5_survey *survey, struct sl5_file *file, size_t index)
{
    struct range *extent = &file->extents[index];
    extent->end = MIN(extent->end, survey->sectors);
    for (uint64_t at = extent->start, past; at < extent->end && survey->step_budget; at = past) {
        survey->step_budget--;
        past = ownership_stretch(&survey->owners, at, extent->end);
        struct sl5_file *owner = owner_at(survey, at);
        if (is_free(survey, at)) {
            ownership_set(&survey->owners, at, past, file->id);
            continue;
        }
        ranges_add(survey->pool, &file->shared, sl5_offset(survey, at), sl5_offset(survey, past));
        if (owner)
            ranges_add(survey->pool, &owner->shared, sl5_offset(survey, at), sl5_offset(survey, past));
    }
    if (!survey->step_budget)
        ranges_add(survey->pool, &file->shared, sl5_offset(survey, extent->start),
                   sl5_offset(survey, extent->end));
}

/* From its first sector up to the next file, or to where the content ends before that. */
static struct range measure_from(struct sl5_survey *survey, uint64_t first, uint64_t most)
{
    struct range gap = {first, ownership_stretch(&survey->owners, first, MIN(most, survey->sectors))};
    if (survey->free_head > gap.start && survey->free_head < gap.end)
        gap.end = survey->free_head;
    uint64_t end = sl5_end_of_file(survey, gap);
    if (end != NOWHERE)
        gap.end = end;
    else if (!owner_at(survey, gap.end))
        gap.end = first + 1;
    return gap;
}

static struct range measure_back_from(const struct sl5_survey *survey, uint64_t end)
{
    uint64_t first = end - 1;
    while (first && is_free(survey, first - 1) && !sl5_is_boundary(survey, first))
        first--;
    return (struct range){first, end};
}

/* Two extents overlap at their ends. Padding or a signature at one edge of the overlap shows the border. */
static bool settle_border(struct sl5_survey *survey, struct sl5_file *file, struct sl5_file *other)
{
    bool file_first = file->extents[0].start < other->extents[0].start;
    struct sl5_file *left = file_first ? file : other;
    struct sl5_file *right = file_first ? other : file;
    struct range overlap = {right->extents[0].start, left->extents[0].end};
    if (left->extents[0].start == overlap.start || overlap.start >= overlap.end ||
        overlap.end >= right->extents[0].end ||
        sl5_is_boundary(survey, overlap.start) == sl5_is_boundary(survey, overlap.end))
        return false;
    uint64_t border = sl5_is_boundary(survey, overlap.start) ? overlap.start : overlap.end;
    take(survey, left, 0, (struct range){left->extents[0].start, border});
    take(survey, right, 0, (struct range){border, right->extents[0].end});
    file_infer(left->row, "it overlaps the next file, and the content shows the border");
    file_infer(right->row, "it overlaps the file before it, and the content shows the border");
    return true;
}

static bool holds_data(const struct sl5_survey *survey, uint64_t sector)
{
    return sl5_split(survey, (struct range){sector, sector + 1}).count > 0;
}

/* An extent that could be right, and overlaps others. Returns false if the evidence says to cut it. */
static bool settle_overlap(struct sl5_survey *survey, const struct claim *claim)
{
    struct sl5_file *file = claim->file;
    struct range extent = file->extents[0];
    bool start_free = is_free(survey, extent.start);
    uint64_t meeting =
        start_free ? ownership_stretch(&survey->owners, extent.start, extent.end) : extent.start;
    struct sl5_file *other = owner_at(survey, meeting);
    bool covers = !other || (other->extents[0].start >= extent.start && other->extents[0].end <= extent.end);
    bool end_free = is_free(survey, extent.end - 1);
    volume_report(survey->volume, FINDING_CROSS_LINK, sl5_offset(survey, meeting), file->row,
                  "From sector %" PRIu64 " on, it overlaps %s%s%s.", meeting, other ? "'" : "the VTOC",
                  other ? other->row->name : "", other ? "'" : "");
    if (other && claim->rivals == 1 && settle_border(survey, file, other))
        return true;
    /* Data of its own on both sides of a single neighbour makes the neighbour the likelier intruder. */
    bool surrounds = other && claim->rivals == 1 && start_free && end_free &&
                     holds_data(survey, extent.end - 1) && !sl5_is_boundary(survey, meeting);
    if ((start_free || end_free) && (claim->rivals > 1 || covers) && !surrounds) {
        if (other)
            file_infer(other->row, "another entry claims its sectors too, and was found to be wrong");
        return false;
    }
    share(survey, file, 0);
    return true;
}

static void settle_primary(struct sl5_survey *survey, const struct claim *claim)
{
    struct sl5_file *file = claim->file;
    struct range stated = file->extents[0];
    if (is_possible(survey, &stated) && settle_overlap(survey, claim))
        return;
    if (!is_possible(survey, &stated))
        volume_report(survey->volume, FINDING_EXTENT_INVALID, NOWHERE, file->row,
                      "Its extent runs from sector %u to sector %u.", file->entry.first, file->entry.last);
    bool reversed = stated.start >= stated.end;
    bool start_free = is_free(survey, stated.start);
    bool end_free = is_free(survey, stated.end - 1);
    bool opens_gap = start_free && (!stated.start || !is_free(survey, stated.start - 1));
    bool closes_gap = end_free && (!is_free(survey, stated.end) || !holds_data(survey, stated.end)) &&
                      holds_data(survey, stated.end - 1);
    file->extents[0] = (struct range){0};
    if (reversed && !opens_gap && ownership_is_free(&survey->owners, stated.end - 1, stated.start + 1) &&
        holds_data(survey, stated.start)) {
        take(survey, file, 0, (struct range){stated.end - 1, stated.start + 1});
        file_infer(file->row, "the ends of its extent had changed places");
    } else if (start_free && (opens_gap || !closes_gap)) {
        take(survey, file, 0, measure_from(survey, stated.start, reversed ? survey->sectors : stated.end));
        file_infer(
            file->row,
            "its last sector is wrong, so it is taken to end before the next file, or with its content");
    } else if (end_free) {
        take(survey, file, 0, measure_back_from(survey, stated.end));
        file_infer(file->row, "its first sector is wrong, so it is taken to start after the file before it");
    }
}

/* The secondary extents share one length. If that is wrong, all of them run into their neighbours. */
static void settle_secondaries(struct sl5_survey *survey, struct sl5_file *file, size_t contested)
{
    uint64_t room = UINT64_MAX;
    for (size_t i = 1; i < file->extent_count; i++)
        if (ownership_at(&survey->owners, file->extents[i].start) == file->id && file->granted[i])
            ownership_set(&survey->owners, file->extents[i].start, file->extents[i].end, NOBODY);
    for (size_t i = 1; i < file->extent_count; i++) {
        uint64_t start = file->extents[i].start;
        uint64_t limit = survey->sectors;
        for (size_t other = 1; other < file->extent_count; other++)
            limit = file->extents[other].start > start ? MIN(limit, file->extents[other].start) : limit;
        room = MIN(room, is_free(survey, start) ? measure_from(survey, start, limit).end - start : 0);
    }
    bool length_wrong = room && (!file->entry.grow || 2 * contested >= file->extent_count - 1);
    bool outside = false;
    for (size_t i = 1; i < file->extent_count; i++)
        outside |= !is_possible(survey, &file->extents[i]);
    volume_report(survey->volume, length_wrong || outside ? FINDING_EXTENT_INVALID : FINDING_CROSS_LINK,
                  NOWHERE, file->row,
                  "Its secondary extents, of %u sectors each, overlap other files or leave the volume.",
                  file->entry.grow);
    for (size_t i = 1; i < file->extent_count; i++) {
        if (length_wrong)
            file->extents[i].end = file->extents[i].start + room;
        if (file->extents[i].start < survey->sectors)
            share(survey, file, i);
    }
    file_infer(file->row, length_wrong
                              ? "the length of its secondary extents is taken from the room that they have"
                              : "its secondary extents are in doubt");
}

/* One file that alone runs past the end of a source that ends in fill is too long, not cut off. */
static bool only_seems_cut_off(const struct sl5_survey *survey, const struct range *extent)
{
    uint64_t present = (survey->disk->source->size - survey->probe.offset) / SECTOR;
    return !survey->sized && extent->start < present && extent->end > present &&
           survey->disk->source->size % SECTOR == 0 && !holds_data(survey, present - 1) &&
           !holds_data(survey, present - 2);
}

void sl5_settle_extents(struct sl5_survey *survey)
{
    struct claims claims = list_claims(survey);
    struct claims contested = {0};
    survey->owners = ownership_new(survey->pool, survey->sectors);
    survey->step_budget = 4 * (uint64_t)SL5_MOST_SECTORS;
    EACH (extent, &survey->vtoc)
        ownership_set(&survey->owners, extent->start, MIN(extent->end, survey->sectors), VTOC_OWNER);
    count_rivals(survey, &claims);
    SORT(&claims, least_contested_first);
    EACH (claim, &claims) {
        struct range *extent = extent_of(claim);
        if (!claim->index && only_seems_cut_off(survey, extent))
            extent->end = SL5_MOST_SECTORS + 1;
        claim->file->granted[claim->index] =
            is_possible(survey, extent) && ownership_is_free(&survey->owners, extent->start, extent->end);
        if (claim->file->granted[claim->index])
            take(survey, claim->file, claim->index, *extent);
        else if (!claim->index)
            PUSH(survey->pool, &contested, *claim);
    }
    /* From the back, so that one doubtful file stops where the next one starts. */
    SORT(&contested, latest_first);
    EACH (claim, &contested)
        settle_primary(survey, claim);
    EACH (file, &survey->files) {
        size_t count = 0;
        for (size_t i = 1; i < file->extent_count; i++)
            count += !file->granted[i];
        if (count)
            settle_secondaries(survey, file, count);
    }
}

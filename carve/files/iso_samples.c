/* Follows a film's sample tables, and those of its fragments, to every sample. */
#include "carve/files/iso.h"

enum {
    VISUAL_ENTRY_SIZE = 78,
    SELF_CONTAINED = 1,
    /* Flags of tfhd. */
    HAS_BASE = 0x01,
    BASE_IS_MOOF = 0x20000,
    /* Flags of trun. */
    HAS_OFFSET = 0x001,
    HAS_FIRST_FLAGS = 0x004,
    HAS_DURATIONS = 0x100,
    HAS_SIZES = 0x200,
    SAMPLE_FIELDS = 0xF00,
};

/* Rows of integers, read a batch at a time so that the view need not swing back for each sample. */
struct table {
    uint64_t position;
    uint64_t count; /* of the rows left */
    size_t row_size;
    size_t used;
    size_t filled;
    uint8_t batch[4 * KIB];
};

/* The number of rows stands at `count_at`. False if the box cannot hold them. */
static bool table_open(struct view *view, const struct box *box, uint64_t count_at, uint64_t rows_at,
                       size_t row_size, struct table *table)
{
    table->position = rows_at;
    table->count = view_be(view, count_at, 4);
    table->row_size = row_size;
    table->used = table->filled = 0;
    return fits(rows_at, table->count * row_size, box->end);
}

static const uint8_t *table_next(struct view *view, struct table *table)
{
    if (table->count == 0)
        return NULL;
    if (table->used == table->filled) {
        table->used = 0;
        table->filled = MIN(table->count * table->row_size, round_down(sizeof table->batch, table->row_size));
        view_copy(view, table->position, table->batch, table->filled);
        table->position += table->filled;
    }
    table->count--;
    table->used += table->row_size;
    return table->batch + table->used - table->row_size;
}

struct tables {
    struct table chunks;
    struct table runs; /* of chunks with the same number of samples */
    struct table sizes;
    uint64_t fixed_size; /* of every sample, or 0 */
};

static bool open_tables(struct view *view, const struct box *stbl, struct tables *tables)
{
    struct box box;
    bool wide = box_find(view, stbl, "co64", &box);
    if ((!wide && !box_find(view, stbl, "stco", &box)) ||
        !table_open(view, &box, box.body + 4, box.body + 8, wide ? 8 : 4, &tables->chunks) ||
        !box_find(view, stbl, "stsc", &box) ||
        !table_open(view, &box, box.body + 4, box.body + 8, 12, &tables->runs))
        return false;
    /* The compact form of the sizes is all but unused; with it, only the chunks' starts are checked. */
    tables->fixed_size = 1;
    if (!box_find(view, stbl, "stsz", &box))
        return box_find(view, stbl, "stz2", &box);
    tables->fixed_size = view_be(view, box.body + 4, 4);
    return tables->fixed_size || table_open(view, &box, box.body + 8, box.body + 12, 4, &tables->sizes);
}

static bool check_chunk(struct media *media, const struct coding *coding, struct tables *tables,
                        uint64_t offset, uint64_t samples)
{
    /* QuickTime sound gives its samples the size 1, whatever they take. */
    if (tables->fixed_size)
        return iso_check_sample(media, coding, offset,
                                tables->fixed_size == 1 ? 1 : tables->fixed_size * samples);
    for (const uint8_t *size; samples > 0 && (size = table_next(media->view, &tables->sizes)); samples--) {
        if (!iso_check_sample(media, coding, offset, load_be32(size)))
            return false;
        offset += load_be32(size);
    }
    return true;
}

/* Says whether the tables themselves are in order. */
static bool check_tables(struct media *media, const struct coding *coding, const struct box *stbl)
{
    struct view *view = media->view;
    struct tables tables;
    if (!open_tables(view, stbl, &tables))
        return false;
    const uint8_t *run = table_next(view, &tables.runs);
    const uint8_t *chunk = NULL;
    uint64_t samples = 0;
    for (uint64_t number = 1; (chunk = table_next(view, &tables.chunks)); number++) {
        for (; run && load_be32(run) <= number; run = table_next(view, &tables.runs))
            samples = load_be32(run + 4);
        uint64_t offset = tables.chunks.row_size == 8 ? load_be64(chunk) : load_be32(chunk);
        if (!check_chunk(media, coding, &tables, offset, samples))
            return true;
    }
    return tables.fixed_size || tables.sizes.count == 0;
}

static struct coding read_coding(struct view *view, const struct box *minf)
{
    struct box box;
    struct box entry;
    if (box_find(view, minf, "dinfdref", &box) && box_read(view, box.body + 8, &entry) &&
        is_listed("url urn alis ", entry.type, entry.type[3] == ' ' ? 3 : 4) &&
        !(view_be(view, entry.body, 4) & SELF_CONTAINED))
        return (struct coding){.is_elsewhere = true};
    if (!box_find(view, minf, "stblstsd", &box) || view_be(view, box.body + 4, 4) != 1 ||
        !box_read(view, box.body + 8, &entry) || entry.end > box.end)
        return (struct coding){0};
    entry.body += VISUAL_ENTRY_SIZE;
    if (is_listed("avc1 avc3 hvc1 hev1 ", entry.type, 4))
        return iso_coding_in(view, &entry);
    return (struct coding){.is_jpeg = is_listed("jpeg mjpa ", entry.type, 4)};
}

void iso_check_movie(struct media *media, const struct box *moov)
{
    struct view *view = media->view;
    for (struct box trak = {0}; box_next(view, moov, "trak", &trak);) {
        struct box tkhd;
        struct box minf;
        struct box stbl;
        if (!box_find(view, &trak, "tkhd", &tkhd) || !box_find(view, &trak, "mdiaminf", &minf) ||
            !box_find(view, &minf, "stbl", &stbl)) {
            media->fault = MIN(media->fault, trak.start);
            return;
        }
        uint64_t id = view_be(view, tkhd.body + (view_be(view, tkhd.body, 1) ? 20 : 12), 4);
        struct track track = {id, read_coding(view, &minf)};
        if (media->track_count < COUNT_OF(media->tracks))
            media->tracks[media->track_count++] = track;
        if (!check_tables(media, &track.coding, &stbl))
            media->fault = MIN(media->fault, stbl.start);
    }
}

/* Runs whose place or sizes follow from defaults elsewhere are passed over. */
static void check_run(struct media *media, const struct coding *coding, const struct box *trun, uint64_t base)
{
    struct view *view = media->view;
    uint64_t flags = view_be(view, trun->body, 4);
    struct table samples;
    if (!(flags & HAS_OFFSET) || !(flags & HAS_SIZES))
        return;
    uint64_t offset = base + (uint64_t)(int32_t)view_be(view, trun->body + 8, 4);
    uint64_t rows = trun->body + 12 + (flags & HAS_FIRST_FLAGS ? 4 : 0);
    size_t row_size = 4 * (size_t)__builtin_popcountll(flags & SAMPLE_FIELDS);
    if (!table_open(view, trun, trun->body + 4, rows, row_size, &samples)) {
        media->fault = MIN(media->fault, trun->start);
        return;
    }
    for (const uint8_t *row; (row = table_next(view, &samples));) {
        uint64_t size = load_be32(row + (flags & HAS_DURATIONS ? 4 : 0));
        if (!iso_check_sample(media, coding, offset, size))
            return;
        offset += size;
    }
}

void iso_check_fragment(struct media *media, const struct box *moof)
{
    struct view *view = media->view;
    bool first = true;
    for (struct box traf = {0}; box_next(view, moof, "traf", &traf); first = false) {
        struct box tfhd;
        if (!box_find(view, &traf, "tfhd", &tfhd))
            continue;
        uint64_t flags = view_be(view, tfhd.body, 4);
        if (!first && !(flags & (HAS_BASE | BASE_IS_MOOF)))
            continue;
        uint64_t base = flags & HAS_BASE ? view_be(view, tfhd.body + 8, 8) : moof->start - media->base;
        struct coding coding = {0};
        for (size_t i = 0; i < media->track_count; i++)
            if (media->tracks[i].id == view_be(view, tfhd.body + 4, 4))
                coding = media->tracks[i].coding;
        for (struct box trun = {0}; box_next(view, &traf, "trun", &trun);)
            check_run(media, &coding, &trun, base);
    }
}

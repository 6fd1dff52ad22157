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

static bool check_chunk(struct media *media, const struct coding *coding, struct sample_tables *tables,
                        struct chunk chunk)
{
    /* QuickTime sound gives its samples the size 1, whatever they take. */
    if (tables->fixed_size)
        return iso_check_sample(media, coding, chunk.offset,
                                tables->fixed_size == 1 ? 1 : tables->fixed_size * chunk.samples);
    for (uint64_t size; chunk.samples > 0 && sample_next_size(media->view, tables, &size); chunk.samples--) {
        if (!iso_check_sample(media, coding, chunk.offset, size))
            return false;
        chunk.offset += size;
    }
    return true;
}

/* Says whether the tables themselves are in order. */
static bool check_tables(struct media *media, const struct coding *coding, const struct box *stbl)
{
    struct view *view = media->view;
    struct sample_tables tables;
    if (!sample_tables_open(view, stbl, &tables))
        return false;
    for (struct chunk chunk; chunk_next(view, &tables, &chunk);)
        if (!check_chunk(media, coding, &tables, chunk))
            return true;
    return tables.fixed_size || tables.sizes.count == 0;
}

struct coding iso_track_coding(struct view *view, const struct box *minf)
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
        struct track track = {id, iso_track_coding(view, &minf)};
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
    struct box_table samples;
    if (!(flags & HAS_OFFSET) || !(flags & HAS_SIZES))
        return;
    uint64_t offset = base + (uint64_t)(int32_t)view_be(view, trun->body + 8, 4);
    uint64_t rows = trun->body + 12 + (flags & HAS_FIRST_FLAGS ? 4 : 0);
    size_t row_size = 4 * (size_t)__builtin_popcountll(flags & SAMPLE_FIELDS);
    if (!box_table_open(view, trun, trun->body + 4, rows, row_size, &samples)) {
        media->fault = MIN(media->fault, trun->start);
        return;
    }
    for (const uint8_t *row; (row = box_table_next(view, &samples));) {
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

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

uint64_t iso_track_id(struct view *view, const struct box *tkhd)
{
    return view_be(view, tkhd->body + (view_be(view, tkhd->body, 1) ? 20 : 12), 4);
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
        struct track track = {iso_track_id(view, &tkhd), iso_track_coding(view, &minf)};
        if (media->track_count < COUNT_OF(media->tracks))
            media->tracks[media->track_count++] = track;
        if (!check_tables(media, &track.coding, &stbl))
            media->fault = MIN(media->fault, stbl.start);
    }
}

/* Runs whose place or sizes follow from defaults elsewhere are passed over. False if the table is broken. */
static bool walk_run(struct view *view, const struct box *trun, struct fragment_sample sample,
                     sample_visitor *visit, void *context)
{
    uint64_t flags = view_be(view, trun->body, 4);
    struct box_table samples;
    if (!(flags & HAS_OFFSET) || !(flags & HAS_SIZES))
        return true;
    sample.offset += (uint64_t)(int32_t)view_be(view, trun->body + 8, 4);
    uint64_t rows = trun->body + 12 + (flags & HAS_FIRST_FLAGS ? 4 : 0);
    size_t row_size = 4 * (size_t)__builtin_popcountll(flags & SAMPLE_FIELDS);
    if (!box_table_open(view, trun, trun->body + 4, rows, row_size, &samples))
        return false;
    for (const uint8_t *row; (row = box_table_next(view, &samples)); sample.is_first = false) {
        sample.size = load_be32(row + (flags & HAS_DURATIONS ? 4 : 0));
        if (!visit(context, &sample))
            break;
        sample.offset += sample.size;
    }
    return true;
}

uint64_t iso_walk_fragment(struct view *view, const struct box *moof, uint64_t base, sample_visitor *visit,
                           void *context)
{
    uint64_t fault = NOWHERE;
    bool first = true;
    for (struct box traf = {0}; box_next(view, moof, "traf", &traf); first = false) {
        struct box tfhd;
        if (!box_find(view, &traf, "tfhd", &tfhd))
            continue;
        uint64_t flags = view_be(view, tfhd.body, 4);
        if (!first && !(flags & (HAS_BASE | BASE_IS_MOOF)))
            continue;
        struct fragment_sample sample = {
            view_be(view, tfhd.body + 4, 4),
            flags & HAS_BASE ? view_be(view, tfhd.body + 8, 8) : moof->start - base, .is_first = true};
        for (struct box trun = {0}; box_next(view, &traf, "trun", &trun); sample.is_first = false)
            if (!walk_run(view, &trun, sample, visit, context))
                fault = MIN(fault, trun.start);
    }
    return fault;
}

static bool check_fragment_sample(void *context, const struct fragment_sample *sample)
{
    struct media *media = context;
    struct coding coding = {0};
    for (size_t i = 0; i < media->track_count; i++)
        if (media->tracks[i].id == sample->track_id)
            coding = media->tracks[i].coding;
    return iso_check_sample(media, &coding, sample->offset, sample->size);
}

void iso_check_fragment(struct media *media, const struct box *moof)
{
    uint64_t fault = iso_walk_fragment(media->view, moof, media->base, check_fragment_sample, media);
    media->fault = MIN(media->fault, fault);
}

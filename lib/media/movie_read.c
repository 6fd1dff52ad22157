#include "lib/media/movie.h"

#define LARGEST_DESCRIPTION (64 * KIB)

enum {
    MOST_TOP_BOXES = 256,
    MOST_EDITS = 16,
    VIDEO_ENTRY_SIZE = 78,
    /* A description of sound, of which QuickTime has two longer versions. */
    SOUND_VERSION = 8,
    SOUND_CHANNELS = 16,
    SOUND_BITS = 18,
    SOUND_1_FRAME_SIZE = 36,
    SOUND_2_FRAME_SIZE = 56,
    /* The descriptors in esds. */
    TAG_STREAM = 3,
    TAG_DECODER = 4,
    TAG_CONFIGURATION = 5,
    DECODER_FIELDS_SIZE = 13,
    OBJECT_AAC = 0x40,
};

/* A table of runs: so many samples have this value. */
struct run_table {
    struct box_table rows;
    uint64_t left;
    uint32_t value;
};

bool movie_find_box(struct view *view, const char *type, struct box *box)
{
    uint64_t at = 0;
    for (int i = 0; i < MOST_TOP_BOXES && box_read(view, at, box) && box->end <= view->size;
         i++, at = box->end)
        if (memcmp(box->type, type, sizeof box->type) == 0)
            return true;
    return false;
}

const struct movie_track *movie_track_of(const struct movie *movie, enum track_kind kind)
{
    for (size_t i = 0; i < movie->track_count; i++)
        if (movie->tracks[i].form.kind == kind && movie->tracks[i].samples.count)
            return &movie->tracks[i];
    return NULL;
}

static struct buffer load(struct pool *pool, struct view *view, uint64_t start, uint64_t end)
{
    struct buffer bytes = {0};
    if (end - start <= LARGEST_DESCRIPTION)
        view_copy(view, start, buffer_append(pool, &bytes, NULL, end - start), end - start);
    return bytes;
}

/* Steps into a descriptor, and returns its length; or 0 if another stands there. */
static uint64_t enter_descriptor(struct view *view, uint64_t *at, uint64_t tag)
{
    uint64_t length = 0;
    uint64_t byte = 0x80;
    if (view_be(view, (*at)++, 1) != tag)
        return 0;
    for (int i = 0; i < 4 && byte & 0x80; i++) {
        byte = view_be(view, (*at)++, 1);
        length = length << 7 | (byte & 0x7F);
    }
    return length;
}

static void read_aac(struct pool *pool, struct view *view, const struct box *esds, struct track_form *form)
{
    uint64_t at = esds->body + 4;
    if (!enter_descriptor(view, &at, TAG_STREAM))
        return;
    uint64_t flags = view_be(view, at + 2, 1);
    at += 3U + (flags & 0x80 ? 2 : 0U) + (flags & 0x20 ? 2 : 0U);
    if (!enter_descriptor(view, &at, TAG_DECODER) || view_be(view, at, 1) != OBJECT_AAC)
        return;
    at += DECODER_FIELDS_SIZE;
    uint64_t length = enter_descriptor(view, &at, TAG_CONFIGURATION);
    if (!length || !fits(at, length, esds->end))
        return;
    form->codec = CODEC_AAC;
    form->configuration = load(pool, view, at, at + length);
}

static void read_sound_entry(struct pool *pool, struct view *view, struct box entry, struct track_form *form)
{
    static const uint64_t entry_sizes[] = {28, 44, 64};
    uint64_t version = MIN(view_be(view, entry.body + SOUND_VERSION, 2), 2);
    if (is_listed("twos sowt raw in24 in32 fl32 fl64 lpcm ipcm fpcm ulaw alaw ", entry.type,
                  entry.type[3] == ' ' ? 3 : 4)) {
        uint64_t bits =
            is_listed("ulaw alaw ", entry.type, 4) ? 8 : view_be(view, entry.body + SOUND_BITS, 2);
        uint64_t size = view_be(view, entry.body + SOUND_CHANNELS, 2) * bits / 8;
        if (version)
            size = view_be(view, entry.body + (version == 1 ? SOUND_1_FRAME_SIZE : SOUND_2_FRAME_SIZE), 4);
        form->codec = CODEC_PCM;
        form->frame_size = (uint32_t)size;
    }
    struct box esds;
    entry.body += entry_sizes[version];
    if (OPENS(entry.type, "mp4a") &&
        (box_find(view, &entry, "esds", &esds) || box_find(view, &entry, "waveesds", &esds)))
        read_aac(pool, view, &esds, form);
}

static void read_video_entry(struct pool *pool, struct view *view, struct box entry, struct track_form *form)
{
    struct box record;
    entry.body += VIDEO_ENTRY_SIZE;
    if (is_listed("jpeg mjpa ", entry.type, 4))
        form->codec = CODEC_JPEG;
    else if (box_find(view, &entry, "avcC", &record) || box_find(view, &entry, "hvcC", &record)) {
        form->codec = OPENS(record.type, "avcC") ? CODEC_H264 : CODEC_H265;
        form->configuration = load(pool, view, record.body, record.end);
    }
}

/* mvhd and mdhd open alike. */
static uint32_t timescale_in(struct view *view, const struct box *header)
{
    return (uint32_t)view_be(view, header->body + (view_be(view, header->body, 1) ? 20 : 12), 4);
}

/* Only the usual list counts: perhaps a pause, and then the track from some point on. */
static void read_edits(struct view *view, const struct box *trak, uint32_t movie_timescale,
                       struct track_form *form)
{
    struct box elst;
    if (!box_find(view, trak, "edtselst", &elst) || !movie_timescale)
        return;
    size_t size = view_be(view, elst.body, 1) ? 8 : 4;
    uint64_t at = elst.body + 8;
    for (int i = 0; i < MOST_EDITS && fits(at, 2 * size + 4, elst.end); i++, at += 2 * size + 4) {
        if (view_be(view, at + size, 1) != 0xFF) {
            form->skip = MIN(view_be(view, at + size, size), INT32_MAX);
            return;
        }
        form->delay += MIN(view_be(view, at, size), INT32_MAX) * MOVIE_TIMESCALE / movie_timescale;
    }
}

static bool read_form(struct pool *pool, struct view *view, const struct box *trak, struct track_form *form)
{
    struct box tkhd;
    struct box mdhd;
    struct box hdlr;
    struct box minf;
    struct box stsd;
    struct box box;
    if (!box_find(view, trak, "tkhd", &tkhd) || !box_find(view, trak, "mdiamdhd", &mdhd) ||
        !box_find(view, trak, "mdiahdlr", &hdlr) || !box_find(view, trak, "mdiaminf", &minf) ||
        !box_find(view, &minf, "stblstsd", &stsd) || tkhd.end - tkhd.body < MOVIE_MATRIX_SIZE + 8)
        return false;
    view_copy(view, tkhd.end - 8 - MOVIE_MATRIX_SIZE, form->matrix, MOVIE_MATRIX_SIZE);
    form->width = (uint32_t)view_be(view, tkhd.end - 8, 4);
    form->height = (uint32_t)view_be(view, tkhd.end - 4, 4);
    form->timescale = timescale_in(view, &mdhd);
    form->handler = load(pool, view, hdlr.start, hdlr.end);
    form->description = load(pool, view, stsd.start, stsd.end);
    for (const char *type = "vmhdsmhdgmhdnmhdsthd"; *type && !form->header.count; type += 4)
        if (box_next(view, &minf, type, memset(&box, 0, sizeof box)))
            form->header = load(pool, view, box.start, box.end);
    if (!box_read(view, stsd.body + 8, &box) || box.end > stsd.end)
        return false;
    form->kind = TRACK_DATA;
    if (HAS(view, hdlr.body + 8, "vide")) {
        form->kind = TRACK_VIDEO;
        read_video_entry(pool, view, box, form);
    } else if (HAS(view, hdlr.body + 8, "soun")) {
        form->kind = TRACK_SOUND;
        read_sound_entry(pool, view, box, form);
    }
    return form->timescale && form->handler.count && form->description.count;
}

/* A table that is missing has no rows. */
static bool open_table(struct view *view, const struct box *stbl, const char *type, size_t row_size,
                       struct box_table *table)
{
    struct box box;
    bool is_there = box_find(view, stbl, type, &box) &&
                    box_table_open(view, &box, box.body + 4, box.body + 8, row_size, table);
    table->count = is_there ? table->count : 0;
    return is_there;
}

static uint32_t next_value(struct view *view, struct run_table *table)
{
    for (const uint8_t *row; !table->left && (row = box_table_next(view, &table->rows));) {
        table->left = load_be32(row);
        table->value = load_be32(row + 4);
    }
    table->left -= table->left > 0;
    return table->value;
}

static void read_times(struct view *view, const struct box *stbl, struct movie_samples *samples)
{
    struct run_table durations = {0};
    struct run_table shifts = {0};
    struct box_table keys = {0};
    open_table(view, stbl, "stts", 8, &durations.rows);
    open_table(view, stbl, "ctts", 8, &shifts.rows);
    bool lists_keys = open_table(view, stbl, "stss", 4, &keys);
    EACH (sample, samples) {
        sample->duration = next_value(view, &durations);
        sample->shift = (int32_t)next_value(view, &shifts);
        sample->is_key = !lists_keys;
    }
    for (const uint8_t *row; (row = box_table_next(view, &keys)) && load_be32(row) - 1U < samples->count;)
        samples->at[load_be32(row) - 1].is_key = true;
}

static void read_pcm(struct pool *pool, struct view *view, struct sample_tables *tables, uint64_t most,
                     struct movie_track *track)
{
    struct track_form *form = &track->form;
    form->stated_size = (uint32_t)tables->fixed_size;
    form->frame_size = tables->fixed_size > 1 ? form->stated_size : form->frame_size;
    for (struct chunk chunk; form->frame_size && track->samples.count < most &&
                             chunk_next(view, tables, &chunk) &&
                             chunk.samples * form->frame_size <= UINT32_MAX && chunk.offset <= INT64_MAX;)
        PUSH(pool, &track->samples,
             (struct movie_sample){chunk.offset, (uint32_t)chunk.samples * form->frame_size,
                                   (uint32_t)chunk.samples, 0, true});
}

static void read_samples(struct pool *pool, struct view *view, const struct box *stbl, uint64_t most,
                         struct movie_track *track)
{
    struct sample_tables tables;
    struct movie_samples *samples = &track->samples;
    if (!sample_tables_open(view, stbl, &tables))
        return;
    if (track->form.codec == CODEC_PCM && tables.fixed_size) {
        read_pcm(pool, view, &tables, most, track);
        return;
    }
    /* The size 1 stands for one that only the codec knows. */
    if (track->form.codec == CODEC_PCM || tables.fixed_size == 1)
        return;
    for (struct chunk chunk;
         samples->count < most && chunk_next(view, &tables, &chunk) && chunk.offset <= INT64_MAX;) {
        uint64_t size = tables.fixed_size;
        for (; chunk.samples && samples->count < most &&
               (tables.fixed_size || sample_next_size(view, &tables, &size));
             chunk.samples--) {
            PUSH(pool, samples, (struct movie_sample){chunk.offset, (uint32_t)size});
            chunk.offset += size;
        }
    }
    read_times(view, stbl, samples);
}

bool movie_read(struct pool *pool, struct view *view, uint64_t most, struct movie *movie)
{
    struct box moov;
    struct box mvhd;
    *movie = (struct movie){.is_quicktime = !HAS(view, 4, "ftyp") || HAS(view, 8, "qt  ")};
    if (!movie_find_box(view, "moov", &moov) || !box_find(view, &moov, "mvhd", &mvhd))
        return false;
    movie->created = view_be(view, mvhd.body + 4, view_be(view, mvhd.body, 1) ? 8 : 4);
    /* A few bytes of table can claim any number of samples of one size. */
    most = MIN(most, view->size / 8);
    struct box trak = {0};
    for (int i = 0; i < 2 * MOVIE_MOST_TRACKS && movie->track_count < MOVIE_MOST_TRACKS &&
                    box_next(view, &moov, "trak", &trak);
         i++) {
        struct movie_track track = {0};
        struct box stbl;
        if (!read_form(pool, view, &trak, &track.form) || !box_find(view, &trak, "mdiaminfstbl", &stbl))
            continue;
        read_edits(view, &trak, timescale_in(view, &mvhd), &track.form);
        read_samples(pool, view, &stbl, most, &track);
        if (track.samples.count)
            movie->tracks[movie->track_count++] = track;
    }
    return movie->track_count;
}

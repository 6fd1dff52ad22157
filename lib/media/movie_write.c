#include "lib/media/box_writer.h"
#include "lib/media/movie.h"

enum {
    FIXED_ONE = 0x10000,
    FULL_VOLUME = 0x100,
    ENABLED_AND_SHOWN = 3,
    SELF_CONTAINED = 1,
    NO_LANGUAGE = 0x55C4,
    MOST_SAMPLES_A_CHUNK = 64,
    LONG_BOX_HEADER = 16,
};

struct movie_writer {
    struct box_writer boxes;
    const struct movie *movie;
    uint64_t moved_by; /* from a sample's offset to its place in the new file; may wrap */
    size_t offset_size;
    size_t time_size;
};

/* Writes a table of runs as its values come. */
struct run_writer {
    size_t count_at;
    uint32_t rows;
    uint64_t length;
    uint32_t value;
};

struct range movie_extent(const struct movie *movie)
{
    struct range extent = {NOWHERE, 0};
    for (size_t i = 0; i < movie->track_count; i++)
        EACH (sample, &movie->tracks[i].samples)
            extent = (struct range){MIN(extent.start, sample->offset),
                                    MAX(extent.end, sample->offset + sample->size)};
    return (struct range){MIN(extent.start, extent.end), extent.end};
}

static uint64_t ticks_of(const struct movie_track *track)
{
    uint64_t ticks = 0;
    EACH (sample, &track->samples)
        ticks += sample->duration;
    return ticks;
}

/* Up to the end of the sample that is shown last, in the movie's units. */
static uint64_t time_shown(const struct movie_track *track)
{
    int64_t ticks = 0;
    int64_t end = 0;
    EACH (sample, &track->samples) {
        ticks += sample->duration;
        end = MAX(end, ticks + sample->shift - (int64_t)track->form.skip);
    }
    uint64_t timescale = track->form.timescale;
    return (uint64_t)end / timescale * MOVIE_TIMESCALE +
           divide_up((uint64_t)end % timescale * MOVIE_TIMESCALE, timescale);
}

/* How many samples the tables count for one of ours. */
static uint32_t weight_of(const struct movie_track *track, const struct movie_sample *sample)
{
    return track->form.codec == CODEC_PCM ? sample->duration : 1;
}

static void put_run(struct box_writer *boxes, struct run_writer *table, uint32_t length, uint32_t value)
{
    if (!table->rows || value != table->value || table->length + length > INT32_MAX) {
        box_set(boxes, table->count_at, ++table->rows, 4);
        box_put(boxes, value, 8);
        table->length = 0;
        table->value = value;
    }
    table->length += length;
    box_set(boxes, boxes->out.count - 8, table->length, 4);
}

static void put_times(struct box_writer *boxes, const struct movie_track *track)
{
    bool is_shifted = false;
    bool is_early = false;
    size_t box = box_begin_full(boxes, "stts", 0, 0);
    struct run_writer table = {box_put(boxes, 0, 4)};
    EACH (sample, &track->samples) {
        put_run(boxes, &table, weight_of(track, sample),
                track->form.codec == CODEC_PCM ? 1 : sample->duration);
        is_shifted |= sample->shift != 0;
        is_early |= sample->shift < 0;
    }
    box_end(boxes, box);
    if (!is_shifted)
        return;
    box = box_begin_full(boxes, "ctts", is_early, 0);
    table = (struct run_writer){box_put(boxes, 0, 4)};
    EACH (sample, &track->samples)
        put_run(boxes, &table, 1, (uint32_t)sample->shift);
    box_end(boxes, box);
}

static void put_keys(struct box_writer *boxes, const struct movie_samples *samples)
{
    size_t keys = 0;
    EACH (sample, samples)
        keys += sample->is_key;
    if (keys == samples->count)
        return;
    size_t box = box_begin_full(boxes, "stss", 0, 0);
    box_put(boxes, keys, 4);
    for (size_t i = 0; i < samples->count; i++)
        if (samples->at[i].is_key)
            box_put(boxes, i + 1, 4);
    box_end(boxes, box);
}

static void put_sizes(struct box_writer *boxes, const struct movie_track *track)
{
    uint64_t count = 0;
    EACH (sample, &track->samples)
        count += weight_of(track, sample);
    size_t box = box_begin_full(boxes, "stsz", 0, 0);
    box_put(boxes, track->form.stated_size, 4);
    box_put(boxes, MIN(count, UINT32_MAX), 4);
    for (size_t i = 0; !track->form.stated_size && i < track->samples.count; i++)
        box_put(boxes, track->samples.at[i].size, 4);
    box_end(boxes, box);
}

/* The index of the sample that opens the next chunk. */
static size_t chunk_end(const struct movie_track *track, size_t first)
{
    const struct movie_sample *samples = track->samples.at;
    size_t limit =
        MIN(track->samples.count, first + (track->form.codec == CODEC_PCM ? 1 : MOST_SAMPLES_A_CHUNK));
    size_t end = first + 1;
    while (end < limit && samples[end].offset == samples[end - 1].offset + samples[end - 1].size)
        end++;
    return end;
}

static void put_chunks(struct movie_writer *writer, const struct movie_track *track)
{
    struct box_writer *boxes = &writer->boxes;
    size_t box = box_begin_full(boxes, "stsc", 0, 0);
    size_t count_at = box_put(boxes, 0, 4);
    uint64_t chunks = 0;
    uint64_t rows = 0;
    uint64_t last = NOWHERE;
    for (size_t i = 0; i < track->samples.count; i = chunk_end(track, i)) {
        uint64_t samples = (chunk_end(track, i) - i) * weight_of(track, &track->samples.at[i]);
        chunks++;
        if (samples == last)
            continue;
        box_set(boxes, count_at, ++rows, 4);
        box_put(boxes, chunks, 4);
        box_put(boxes, last = samples, 4);
        box_put(boxes, 1, 4); /* the description */
    }
    box_end(boxes, box);
    box = box_begin_full(boxes, writer->offset_size == 8 ? "co64" : "stco", 0, 0);
    box_put(boxes, chunks, 4);
    for (size_t i = 0; i < track->samples.count; i = chunk_end(track, i))
        box_put(boxes, track->samples.at[i].offset + writer->moved_by, writer->offset_size);
    box_end(boxes, box);
}

static size_t begin_dated(struct movie_writer *writer, const char *type, unsigned flags)
{
    size_t box = box_begin_full(&writer->boxes, type, writer->time_size == 8, flags);
    box_put(&writer->boxes, writer->movie->created, writer->time_size);
    box_put(&writer->boxes, writer->movie->created, writer->time_size);
    return box;
}

static void put_matrix(struct box_writer *boxes, const uint8_t *matrix)
{
    static const uint8_t upright[MOVIE_MATRIX_SIZE] = {[1] = 1, [17] = 1, [32] = 0x40};
    box_put_bytes(boxes, matrix && !is_zero(matrix, MOVIE_MATRIX_SIZE) ? matrix : upright, MOVIE_MATRIX_SIZE);
}

static void put_media(struct movie_writer *writer, const struct movie_track *track)
{
    struct box_writer *boxes = &writer->boxes;
    const struct track_form *form = &track->form;
    size_t mdia = box_begin(boxes, "mdia");
    size_t box = begin_dated(writer, "mdhd", 0);
    box_put(boxes, form->timescale, 4);
    box_put(boxes, ticks_of(track), writer->time_size);
    box_put(boxes, NO_LANGUAGE << 16, 4);
    box_end(boxes, box);
    box_put_bytes(boxes, form->handler.at, form->handler.count);

    size_t minf = box_begin(boxes, "minf");
    box_put_bytes(boxes, form->header.at, form->header.count);
    size_t dinf = box_begin(boxes, "dinf");
    box = box_begin_full(boxes, "dref", 0, 0);
    box_put(boxes, 1, 4);
    box_end(boxes, box_begin_full(boxes, "url ", 0, SELF_CONTAINED));
    box_end(boxes, box);
    box_end(boxes, dinf);

    box = box_begin(boxes, "stbl");
    box_put_bytes(boxes, form->description.at, form->description.count);
    put_times(boxes, track);
    put_keys(boxes, &track->samples);
    put_sizes(boxes, track);
    put_chunks(writer, track);
    box_end(boxes, box);
    box_end(boxes, minf);
    box_end(boxes, mdia);
}

static void put_edit(struct movie_writer *writer, uint64_t duration, uint64_t from)
{
    box_put(&writer->boxes, duration, writer->time_size);
    box_put(&writer->boxes, from, writer->time_size);
    box_put(&writer->boxes, FIXED_ONE, 4);
}

static void put_track(struct movie_writer *writer, const struct movie_track *track, size_t id)
{
    struct box_writer *boxes = &writer->boxes;
    const struct track_form *form = &track->form;
    size_t trak = box_begin(boxes, "trak");
    size_t box = begin_dated(writer, "tkhd", ENABLED_AND_SHOWN);
    box_put(boxes, id, 4);
    box_put(boxes, form->delay + time_shown(track), 4 + writer->time_size);
    box_put(boxes, form->kind == TRACK_SOUND ? FULL_VOLUME << 16 : 0, 12 + 4);
    put_matrix(boxes, form->matrix);
    box_put(boxes, form->width, 4);
    box_put(boxes, form->height, 4);
    box_end(boxes, box);
    if (form->skip || form->delay) {
        size_t edts = box_begin(boxes, "edts");
        box = box_begin_full(boxes, "elst", writer->time_size == 8, 0);
        box_put(boxes, form->delay ? 2 : 1, 4);
        if (form->delay)
            put_edit(writer, form->delay, UINT64_MAX);
        put_edit(writer, time_shown(track), form->skip);
        box_end(boxes, box);
        box_end(boxes, edts);
    }
    put_media(writer, track);
    box_end(boxes, trak);
}

static void put_movie(struct movie_writer *writer)
{
    struct box_writer *boxes = &writer->boxes;
    const struct movie *movie = writer->movie;
    uint64_t duration = 0;
    uint64_t ticks = 0;
    for (const struct movie_track *track = movie->tracks; track < movie->tracks + movie->track_count;
         track++) {
        duration = MAX(duration, track->samples.count ? track->form.delay + time_shown(track) : 0);
        ticks = MAX(ticks, ticks_of(track));
    }
    writer->time_size = MAX(duration, ticks) > INT32_MAX || movie->created > UINT32_MAX ? 8 : 4;

    size_t box = box_begin(boxes, "ftyp");
    box_put_bytes(boxes, movie->is_quicktime ? "qt  \0\0\2\0qt  " : "mp42\0\0\0\0mp42isom",
                  movie->is_quicktime ? 12 : 16);
    box_end(boxes, box);
    size_t moov = box_begin(boxes, "moov");
    box = begin_dated(writer, "mvhd", 0);
    box_put(boxes, MOVIE_TIMESCALE, 4);
    box_put(boxes, duration, writer->time_size);
    box_put(boxes, FIXED_ONE, 4);
    box_put(boxes, FULL_VOLUME, 2);
    box_put_zeros(boxes, 10);
    put_matrix(boxes, NULL);
    box_put(boxes, movie->track_count + 1, 24 + 4); /* the next track's number */
    box_end(boxes, box);
    for (size_t i = 0, id = 1; i < movie->track_count; i++)
        if (movie->tracks[i].samples.count)
            put_track(writer, &movie->tracks[i], id++);
    box_end(boxes, moov);
}

struct buffer movie_write(struct pool *pool, const struct movie *movie)
{
    struct range media = movie_extent(movie);
    uint64_t size = media.end - media.start;
    struct movie_writer writer = {{pool}, movie, .offset_size = 4};
    /* The offsets in the index depend on its own size, and that on their width. */
    for (size_t before = 0; !before || writer.boxes.out.count != before;) {
        before = writer.boxes.out.count;
        writer.offset_size = before + LONG_BOX_HEADER + size > UINT32_MAX ? 8 : 4;
        writer.moved_by = before + LONG_BOX_HEADER - media.start;
        writer.boxes.out.count = 0;
        put_movie(&writer);
    }
    box_set(&writer.boxes, box_begin(&writer.boxes, "mdat"), 1, 4);
    box_put(&writer.boxes, LONG_BOX_HEADER + size, 8);
    return writer.boxes.out;
}

#include "carve/files/iso_frames.h"

enum {
    MOST_TRACKS = 16,
    /* Three days at 60 frames a second. */
    MOST_FRAMES = 1 << 24,
};

static struct video_track read_track(struct pool *pool, struct view *view, const struct box *minf)
{
    struct video_track track = {iso_track_coding(view, minf), CODEC_JPEG};
    const struct box *setup = &track.coding.setup;
    const uint8_t *bytes =
        track.coding.prefix_size ? view_at(view, setup->body, setup->end - setup->body) : NULL;
    if (bytes) {
        track.codec = OPENS(setup->type, "avcC") ? CODEC_H264 : CODEC_H265;
        buffer_append(pool, &track.configuration, bytes, setup->end - setup->body);
    }
    return track;
}

static void mark_key_frames(struct view *view, const struct box *stbl, struct video_frame *frames,
                            size_t count)
{
    struct box stss;
    struct box_table keys;
    bool listed = box_find(view, stbl, "stss", &stss) &&
                  box_table_open(view, &stss, stss.body + 4, stss.body + 8, 4, &keys);
    for (size_t i = 0; i < count; i++)
        frames[i].is_key = !listed || !i;
    for (const uint8_t *row; listed && (row = box_table_next(view, &keys));)
        if (load_be32(row) && load_be32(row) <= count)
            frames[load_be32(row) - 1].is_key = true;
}

static void add_samples(struct pool *pool, struct view *view, const struct box *stbl, bool is_video,
                        uint64_t limit, struct video *video)
{
    struct sample_tables tables;
    size_t first = video->frames.count;
    if (!sample_tables_open(view, stbl, &tables))
        return;
    for (struct chunk chunk; chunk_next(view, &tables, &chunk);) {
        uint64_t size = tables.fixed_size;
        if (size && !is_video) {
            /* QuickTime sound gives its samples the size 1, whatever they take. */
            size *= size == 1 ? 1 : chunk.samples;
            chunk.samples = 1;
        }
        for (; chunk.samples && (tables.fixed_size || sample_next_size(view, &tables, &size));
             chunk.samples--, chunk.offset += size) {
            if (!fits(chunk.offset, size, limit) || video->frames.count == MOST_FRAMES)
                return;
            video->end = MAX(video->end, chunk.offset + size);
            if (is_video)
                PUSH(pool, &video->frames,
                     (struct video_frame){chunk.offset, (uint32_t)size, (uint8_t)(video->tracks.count - 1)});
        }
    }
    if (video->frames.count > first)
        mark_key_frames(view, stbl, video->frames.at + first, video->frames.count - first);
}

static int by_position(const void *left, const void *right)
{
    const struct video_frame *a = left;
    const struct video_frame *b = right;
    return a->position != b->position ? ORDER(a->position, b->position) : ORDER(a->size, b->size);
}

struct video video_read(struct pool *pool, struct view *view, const struct box *moov, uint64_t limit)
{
    struct video video = {0};
    for (struct box trak = {0}; video.tracks.count < MOST_TRACKS && box_next(view, moov, "trak", &trak);) {
        struct box minf;
        struct box stbl;
        if (!box_find(view, &trak, "mdiaminf", &minf) || !box_find(view, &minf, "stbl", &stbl))
            continue;
        struct video_track track = read_track(pool, view, &minf);
        struct box tkhd;
        track.id = box_find(view, &trak, "tkhd", &tkhd) ? iso_track_id(view, &tkhd) : 0;
        bool is_video = track.coding.prefix_size || track.coding.is_jpeg;
        if (is_video)
            PUSH(pool, &video.tracks, track);
        if (!track.coding.is_elsewhere)
            add_samples(pool, view, &stbl, is_video, limit, &video);
    }
    SORT(&video.frames, by_position);
    return video;
}

struct fragment {
    struct pool *pool;
    struct video *video;
    struct range media;
};

/* A fragment opens with a key frame, as a rule. */
static bool add_fragment_sample(void *context, const struct fragment_sample *sample)
{
    struct fragment *fragment = context;
    struct video *video = fragment->video;
    if (sample->offset < fragment->media.start || !fits(sample->offset, sample->size, fragment->media.end) ||
        video->frames.count == MOST_FRAMES)
        return false;
    for (size_t i = 0; i < video->tracks.count; i++)
        if (video->tracks.at[i].id == sample->track_id) {
            PUSH(fragment->pool, &video->frames,
                 (struct video_frame){sample->offset, (uint32_t)sample->size, (uint8_t)i, sample->is_first});
            break;
        }
    return true;
}

void video_add_fragment(struct pool *pool, struct video *video, struct view *view, const struct box *moof,
                        uint64_t limit)
{
    size_t first = video->frames.count;
    iso_walk_fragment(view, moof, 0, add_fragment_sample,
                      &(struct fragment){pool, video, {moof->end, limit}});
    if (video->frames.count > first)
        sort_items(video->frames.at + first, video->frames.count - first, sizeof *video->frames.at,
                   by_position);
}

static uint64_t frame_end(const void *item)
{
    const struct video_frame *frame = item;
    return frame->position + frame->size;
}

size_t video_find(const struct video *video, uint64_t position)
{
    return FIRST_ENDING_AFTER(&video->frames, frame_end, position);
}

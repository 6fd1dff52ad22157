/* Lists of parameter sets, and the avcC and hvcC records that hold them in a film's index. */
#include "lib/media/video.h"

enum {
    SET_PREFIX_SIZE = 2,
    AVC_PREFIX_AT = 4,
    AVC_SETS_AT = 5,
    AVC_MOST_SEQUENCE_SETS = 31,
    AVC_FIRST_HIGH_PROFILE = 100,
    HEVC_PREFIX_AT = 21,
    HEVC_ARRAYS_AT = 22,
    HEVC_FIRST_SET_TYPE = 32,
    HEVC_ARRAY_IS_COMPLETE = 0x80,
};

void video_add_set(struct pool *pool, struct buffer *sets, const uint8_t *bytes, size_t size)
{
    buffer_append(pool, sets, (uint8_t[]){(uint8_t)(size >> 8), (uint8_t)size}, SET_PREFIX_SIZE);
    buffer_append(pool, sets, bytes, size);
}

/* The set at `*at`, which moves behind it; or NULL. */
static const uint8_t *next_set(const struct buffer *sets, size_t *at, size_t *size)
{
    if (!fits(*at, SET_PREFIX_SIZE, sets->count))
        return NULL;
    *size = load_be16(sets->at + *at);
    *at += SET_PREFIX_SIZE + *size;
    return *at <= sets->count ? sets->at + *at - *size : NULL;
}

static void learn_sets(struct video_setup *setup, const struct buffer *sets, size_t *at, size_t count)
{
    size_t size = 0;
    for (const uint8_t *set; count && (set = next_set(sets, at, &size)); count--)
        video_learn(setup, set, size);
}

struct video_setup video_setup_of_sets(enum codec codec, size_t prefix_size, const struct buffer *sets)
{
    struct video_setup setup = {codec, prefix_size};
    learn_sets(&setup, sets, &(size_t){0}, SIZE_MAX);
    return setup;
}

struct video_setup video_setup_of_configuration(enum codec codec, const struct buffer *configuration)
{
    struct video_setup setup = {codec, USUAL_PREFIX_SIZE};
    const uint8_t *raw = configuration->at;
    if (codec == CODEC_H264 && configuration->count > AVC_SETS_AT) {
        size_t at = AVC_SETS_AT + 1;
        setup.prefix_size = raw[AVC_PREFIX_AT] % 4U + 1;
        learn_sets(&setup, configuration, &at, raw[AVC_SETS_AT] & AVC_MOST_SEQUENCE_SETS);
        if (at++ < configuration->count)
            learn_sets(&setup, configuration, &at, raw[at - 1]);
    } else if (codec == CODEC_H265 && configuration->count > HEVC_ARRAYS_AT) {
        setup.prefix_size = raw[HEVC_PREFIX_AT] % 4U + 1;
        for (size_t at = HEVC_ARRAYS_AT + 1; fits(at, 3, configuration->count);) {
            at += 3;
            learn_sets(&setup, configuration, &at, load_be16(raw + at - 2));
        }
    }
    return setup;
}

/* Appends a byte that counts the sets with this role, on top of `flags`, and then those sets. */
static void put_sets(struct pool *pool, struct buffer *out, const struct video_setup *setup,
                     const struct buffer *sets, enum unit_role role, uint8_t flags)
{
    size_t count_at = out->count;
    size_t at = 0;
    size_t size = 0;
    buffer_append(pool, out, &flags, 1);
    for (const uint8_t *set;
         out->at[count_at] < flags + AVC_MOST_SEQUENCE_SETS && (set = next_set(sets, &at, &size));) {
        if (video_read_unit(setup, set, size).role != role)
            continue;
        video_add_set(pool, out, set, size);
        out->at[count_at]++;
    }
}

/* Reserved bits are ones in both records. */
struct buffer video_configuration(struct pool *pool, const struct video_setup *setup,
                                  const struct buffer *sets)
{
    struct buffer out = {0};
    uint8_t prefix = (uint8_t)(setup->prefix_size - 1);
    uint8_t sampling[] = {(uint8_t)(0xFC | setup->chroma_format), (uint8_t)(0xF8 | setup->luma_depth),
                          (uint8_t)(0xF8 | setup->chroma_depth), 0};
    buffer_append(pool, &out, "\1", 1);
    if (setup->codec == CODEC_H264) {
        buffer_append(pool, &out, setup->profile, 3);
        buffer_append(pool, &out, &(uint8_t){0xFC | prefix}, 1);
        put_sets(pool, &out, setup, sets, UNIT_SEQUENCE_SET, 0xE0);
        put_sets(pool, &out, setup, sets, UNIT_PICTURE_SET, 0);
        if (setup->profile[0] >= AVC_FIRST_HIGH_PROFILE)
            buffer_append(pool, &out, sampling, sizeof sampling);
        return out;
    }
    uint8_t layering = (uint8_t)(setup->layers % 8 << 3 | (unsigned)setup->is_nested << 2 | prefix);
    buffer_append(pool, &out, setup->profile, H265_PROFILE_SIZE);
    buffer_append(pool, &out, "\xF0\0\xFC", 3); /* nothing is promised about segments and threads */
    buffer_append(pool, &out, sampling, sizeof sampling);
    buffer_append(pool, &out, (uint8_t[]){0, layering, 3}, 3);
    for (unsigned i = 0; i < 3; i++) {
        buffer_append(pool, &out,
                      (uint8_t[]){(uint8_t)(HEVC_ARRAY_IS_COMPLETE | (HEVC_FIRST_SET_TYPE + i)), 0}, 2);
        put_sets(pool, &out, setup, sets, UNIT_VIDEO_SET + i, 0);
    }
    return out;
}

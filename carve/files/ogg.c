/* Ogg: numbered pages with a CRC each, of one or more streams. The file ends when all its streams have. */
#include "carve/files/carver.h"
#include "carve/files/crc.h"
#include "carve/files/trail.h"

enum {
    PAGE_FLAGS = 5,
    PAGE_GRANULE = 6,
    PAGE_SERIAL = 14,
    PAGE_NUMBER = 18,
    PAGE_CRC = 22,
    PAGE_SEGMENT_COUNT = 26,
    PAGE_SEGMENTS = 27,
    OPENS_STREAM = 2,
    CLOSES_STREAM = 4,
    MOST_STREAMS = 64,
};

struct streams {
    struct {
        uint32_t serial;
        uint32_t next_page;
    } open[MOST_STREAMS];
    size_t count;
};

struct progress {
    struct streams streams;
    uint64_t at;
    bool has_media; /* this link of the chain has */
    bool worth_keeping;
};

static const struct file_type other_type = {"ogg", "application/ogg", true};
static const struct {
    const char *signature;
    struct file_type type;
} codecs[] = {
    {"\1vorbis", {"ogg", "audio/ogg"}},   {"OpusHead", {"opus", "audio/ogg"}},
    {"\177FLAC", {"oga", "audio/ogg"}},   {"Speex   ", {"spx", "audio/ogg"}},
    {"\200theora", {"ogv", "video/ogg"}}, {"fishead", {"ogv", "video/ogg"}},
};

static const struct file_type *recognise(const uint8_t *head)
{
    if (!OPENS(head, "OggS\0\2"))
        return NULL;
    const uint8_t *packet = head + PAGE_SEGMENTS + head[PAGE_SEGMENT_COUNT];
    for (size_t i = 0; i < COUNT_OF(codecs); i++)
        if (memcmp(packet, codecs[i].signature, strlen(codecs[i].signature)) == 0)
            return &codecs[i].type;
    return &other_type;
}

/* The page at `at`, if it is whole and its CRC is right. */
static const uint8_t *read_page(struct view *view, uint64_t at, size_t *size)
{
    static const uint8_t no_crc[4];
    size_t segments = view_be(view, at + PAGE_SEGMENT_COUNT, 1);
    *size = PAGE_SEGMENTS + segments;
    const uint8_t *page = view_at(view, at, PAGE_SEGMENTS + segments);
    if (!page || !OPENS(page, "OggS\0"))
        return NULL;
    for (size_t i = 0; i < segments; i++)
        *size += page[PAGE_SEGMENTS + i];
    if (!(page = view_at(view, at, *size)))
        return NULL;
    uint32_t crc = crc_add(CRC_32, crc_add(CRC_32, 0, page, PAGE_CRC), no_crc, sizeof no_crc);
    crc = crc_add(CRC_32, crc, page + PAGE_SEGMENT_COUNT, *size - PAGE_SEGMENT_COUNT);
    return crc == load_le32(page + PAGE_CRC) ? page : NULL;
}

/* False if the page is not the next of an open stream, nor the first of a new one. */
static bool follow(struct streams *streams, const uint8_t *page, bool has_media)
{
    uint32_t serial = load_le32(page + PAGE_SERIAL);
    uint32_t number = load_le32(page + PAGE_NUMBER);
    size_t i = 0;
    while (i < streams->count && streams->open[i].serial != serial)
        i++;
    if (i == streams->count) {
        if (!(page[PAGE_FLAGS] & OPENS_STREAM) || i == MOST_STREAMS || has_media)
            return false;
        streams->open[streams->count++].serial = serial;
    } else if (number != streams->open[i].next_page && (has_media || page[PAGE_FLAGS] & OPENS_STREAM)) {
        /* The recording of a broadcast jumps once, from the headers to where the listener came in. */
        return false;
    }
    streams->open[i].next_page = number + 1;
    if (page[PAGE_FLAGS] & CLOSES_STREAM)
        streams->open[i] = streams->open[--streams->count];
    return true;
}

static void measure(struct view *view, bool thorough, struct measure *result)
{
    (void)thorough;
    struct progress walk = {0};
    trail_resume(view, &other_type, &walk, sizeof walk);
    size_t size = 0;
    for (const uint8_t *page;
         (page = read_page(view, walk.at, &size)) && follow(&walk.streams, page, walk.has_media);) {
        walk.has_media =
            walk.streams.count && (walk.has_media || (int64_t)load_le64(page + PAGE_GRANULE) > 0);
        walk.worth_keeping |= walk.has_media || !walk.streams.count;
        walk.at += size;
        /* Streams may be chained in one file, but on a sector boundary the next is a file of its own. */
        if (!walk.streams.count && walk.at % SECTOR == 0)
            break;
        trail_save(view, &other_type, walk.at, &walk, sizeof walk);
    }
    result->proved = result->anchor = walk.at;
    result->fault = walk.at + size;
    /* A recording that was simply stopped closes no stream. */
    if (walk.worth_keeping && (!walk.streams.count || (walk.at == view->size && !view->trail)))
        measure_vouched(view, result, walk.at);
    else if (walk.worth_keeping)
        measure_broken(view, result, walk.at, walk.at);
}

const struct carver ogg_carver = {
    .family = "ogg",
    FIRST_BYTES("O"),
    .extensions = "ogg oga ogv opus ",
    .searchable = true,
    .recognise = recognise,
    .measure = measure,
};

/* MPEG-1 and MPEG-2 program streams: packs of packets. Few have an end code, so a file ends where they stop.
 */
#include "carve/files/mpeg_clock.h"

enum {
    END_CODE = 0xB9,
    PACK = 0xBA,
    SYSTEM_HEADER = 0xBB,
    PADDING = 0xBE,
    MOST_PACK_HEADER_SIZE = 14,
    PACKET_BODY = 6,
    VIDEO_CD_GAP = 20,
    LEAST_PACKETS = 3,
};

static const struct file_type mpeg_type = {"mpg", "video/mpeg"};

/* The size of the pack header, or 0 if its marker bits are wrong. */
static size_t read_pack(const uint8_t *raw, uint64_t *clock)
{
    uint64_t bits = load_be64(raw + 4);
    if ((bits & 0xF100010001800001) == 0x2100010001800001) {
        *clock = (bits >> 57 & 7) << 30 | (bits >> 41 & 0x7FFF) << 15 | (bits >> 25 & 0x7FFF);
        return 12;
    }
    *clock = (bits >> 59 & 7) << 30 | (bits >> 43 & 0x7FFF) << 15 | (bits >> 27 & 0x7FFF);
    return (bits & 0xC400040004010000) == 0x4400040004010000 ? 14U + (raw[13] & 7) : 0;
}

static const struct file_type *recognise(const uint8_t *head)
{
    uint64_t clock = 0;
    size_t size = OPENS(head, "\0\0\1\xBA") ? read_pack(head, &clock) : 0;
    return size && OPENS(head + size, "\0\0\1") ? &mpeg_type : NULL;
}

struct walker {
    struct view *view;
    uint64_t at;
    uint64_t sure;
    uint64_t clock;
    uint64_t packets;
    uint8_t last_code;
    bool has_start; /* the first pack holds a system header */
};

/* Steps over one pack header or packet, unless it is none or opens another recording. */
static bool step(struct walker *walker)
{
    uint8_t raw[MOST_PACK_HEADER_SIZE];
    uint64_t at = walker->at;
    if (view_skip(walker->view, at, at + VIDEO_CD_GAP + 3, 0) == at + VIDEO_CD_GAP + 2)
        at += VIDEO_CD_GAP;
    view_copy(walker->view, at, raw, sizeof raw);
    if (!OPENS(raw, "\0\0\1") || raw[3] < END_CODE)
        return false;
    uint64_t size = raw[3] == END_CODE ? 4U : PACKET_BODY + (uint64_t)load_be16(raw + 4);
    if (raw[3] == PACK) {
        uint64_t clock = 0;
        size = read_pack(raw, &clock);
        /* Files begin on sectors. Elsewhere, a clock that starts afresh is an edit within the file. */
        if (!size || (at % SECTOR == 0 && !mpeg_clock_follows(walker->clock, clock)))
            return false;
        walker->clock = clock;
    } else {
        walker->has_start |= raw[3] == SYSTEM_HEADER && walker->packets == 0;
        walker->packets++;
    }
    walker->last_code = raw[3];
    walker->sure = at + 4;
    walker->at = at + size;
    return raw[3] != END_CODE;
}

static void measure(struct view *view, bool thorough, struct measure *result)
{
    (void)thorough;
    struct walker walker = {.view = view, .clock = NOWHERE};
    while (step(&walker))
        continue;
    if (walker.packets < LEAST_PACKETS)
        return;
    /* A multiplexer that runs out of data pads its last pack or leaves it short. A full one has a sequel. */
    bool finished = walker.last_code == END_CODE || walker.last_code == PADDING ||
                    (walker.last_code != PACK && walker.at % SECTOR != 0);
    bool whole = walker.at == view->size || (walker.has_start && finished);
    (whole ? measure_whole : measure_broken)(view, result, walker.at, walker.sure);
}

const struct carver mpeg_ps_carver = {
    .family = "mpeg-ps",
    FIRST_BYTES("\0"),
    .extensions = "vob ",
    .repeats = true,
    .recognise = recognise,
    .measure = measure,
};

/*
 * The decoder of a JPEG's scans. libjpeg cannot be put back to an earlier point, and this one can: its state
 * is a few numbers. It makes no pixels. Of each block it keeps the top and the bottom edge, and those only as
 * the eight frequencies along them, which measure a seam as well as the pixels would.
 *
 *   jpeg_scan.c   takes the bytes in, and keeps count of units, restarts and waypoints
 *   jpeg_units.c  decodes one unit of each kind of scan
 *   jpeg_seams.c  tells where the picture does not join up
 */
#ifndef CARVE_FILES_JPEG_SCAN_H
#define CARVE_FILES_JPEG_SCAN_H

#include "carve/files/jpeg_bits.h"
#include "carve/files/trail.h"
#include "lib/media/jpeg.h"

enum {
    JPEG_TABLES = 4,
    BLOCK_SIDE = 8,
    BLOCK_AREA = 64,
    MOST_UNIT_BLOCKS = 16,
    /* Of a unit that is sound: each value may have a code of 16 bits, and 15 more. */
    MOST_UNIT_BYTES = MOST_UNIT_BLOCKS * BLOCK_AREA * 4,
    /* How many bytes are taken in at a time. */
    JPEG_STEP = 8192,
};

enum scan_kind {
    SCAN_SEQUENTIAL,
    SCAN_FIRST_DC,
    SCAN_FINER_DC,
    SCAN_FIRST_AC,
    SCAN_FINER_AC,
    SCAN_LOSSLESS,
};

struct edge {
    int16_t at[BLOCK_SIDE];
};

struct scan_component {
    size_t index; /* in the frame */
    unsigned across;
    unsigned down;
    const struct huffman *dc;
    const struct huffman *ac;
    int32_t largest_level;
    uint16_t weights[BLOCK_AREA]
                    [2 * BLOCK_SIDE]; /* what each coefficient adds to the top edge and to the bottom one */
};

/* What the header of a scan says. */
struct scan {
    enum scan_kind kind;
    uint64_t start; /* of its data */
    struct scan_component components[JPEG_MOST_COMPONENTS];
    size_t component_count;
    unsigned first; /* coefficient */
    unsigned last;
    uint64_t row; /* how many units make one */
    uint64_t units;
    uint64_t restart_interval;
    size_t blocks_of_a_unit;
    size_t edges_of_a_unit;
    bool zeros_are_flat; /* zero bits are a run of unchanging blocks */
};

/* The first unit that reaches into the bytes from `position` on. */
struct crossing {
    uint64_t position;
    uint64_t unit;
};

struct mask_change {
    uint64_t *mask;
    uint64_t before;
};

/* What a scan has learnt so far. It only grows, so going back to a waypoint takes no more than a count. */
struct history {
    struct pool *pool;
    struct edge *edges; /* the bottom edges of the last `edge_units` units */
    uint64_t edge_units;
    VEC(int16_t) roughness; /* of each unit's top edge; see jpeg_seams.c */
    VEC(struct crossing) crossings;
};

/* The same for all scans of a progressive picture: which coefficients of each block are not zero. */
struct masks {
    uint64_t *of[JPEG_MOST_COMPONENTS];
    struct pool *pool;
    bool undoable;
    VEC(struct mask_change) changes;
};

struct scan_state {
    uint64_t position; /* of the next byte to take in */
    uint64_t unit;
    uint64_t restarts;
    int32_t levels[JPEG_MOST_COMPONENTS];
    uint32_t end_run; /* blocks to come that have nothing in this scan */
    size_t crossings;
    size_t changes;
    struct history *history;

    uint64_t padding; /* bytes after the last unit, as far as they have been let go of */
    bool after_ff;
    bool ended;
    /* The bytes of the unit that is not yet whole. */
    size_t first_bit;
    size_t held;
};

struct scan_decoder {
    struct scan scan;
    struct masks *masks;
    struct trail *trail; /* or NULL */
    struct scan_state state;
    uint8_t bytes[MOST_UNIT_BYTES + JPEG_STEP + 2 * MOST_UNIT_BYTES];
};

/* All that one unit changes. It counts only if the unit's last bit was there. */
struct unit {
    int32_t levels[JPEG_MOST_COMPONENTS];
    uint32_t end_run;
    uint64_t mask;
    struct edge tops[MOST_UNIT_BLOCKS];
    struct edge bottoms[MOST_UNIT_BLOCKS];
};

enum scan_end {
    SCAN_WHOLE,
    SCAN_STARVED, /* good up to the end of the view */
    SCAN_BROKEN,
};

struct scan_result {
    enum scan_end how;
    uint64_t end;  /* the marker after it, or where the objection arose */
    uint64_t good; /* how far nothing speaks against it */
};

/* Decodes the scan, or the rest of it after its last waypoint. */
struct scan_result jpeg_scan_decode(struct scan_decoder *decoder, struct view *view);

/* False if the bits are no such unit. */
bool jpeg_decode_unit(const struct scan_decoder *decoder, struct bits *bits, struct unit *unit);
void jpeg_weigh_coefficients(struct scan_component *component, const uint16_t *quantisers,
                             unsigned precision);

int16_t jpeg_roughness(const struct scan *scan, const struct edge *tops, const struct edge *above);
/* How much rougher than the row above a unit is, in the measure of doubts. It must be in the third row or
 * later. */
float jpeg_excess(const struct scan_decoder *decoder, uint64_t unit, int16_t roughness);
/* How many units a joint is judged by, if the block that it opens holds so many. */
uint64_t jpeg_seam_length(const struct scan *scan, uint64_t units_of_block);
/* The doubt at a crossing. False as long as too little follows it; with `final`, any unit is enough. */
bool jpeg_doubt(const struct scan_decoder *decoder, size_t crossing, bool final, float *weight);
/* Where the first seam starts that no picture has by nature, or with `suspect` the first that may; or
 * NOWHERE. */
uint64_t jpeg_find_seam(const struct scan_decoder *decoder, bool suspect);

#endif

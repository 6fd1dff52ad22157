/* What the segments of a JPEG picture have set up, from which each scan takes what it needs. */
#ifndef CARVE_FILES_JPEG_TABLES_H
#define CARVE_FILES_JPEG_TABLES_H

#include "carve/files/jpeg_scan.h"

struct jpeg_tables {
    struct jpeg_frame frame;
    uint64_t restart_interval;
    unsigned scanned;   /* a bit for each component that a scan has covered */
    unsigned quantised; /* and for each table of quantisers */
    unsigned coded;     /* and for each Huffman table, those for AC last */
    uint16_t quantisers[JPEG_TABLES][BLOCK_AREA];
    struct huffman codes[2 * JPEG_TABLES];
};

void jpeg_tables_reset(struct jpeg_tables *tables);
/* Takes in a segment that is no scan and no application's. False if it makes no sense. */
bool jpeg_tables_read(struct jpeg_tables *tables, struct view *view, const struct jpeg_segment *segment);
/* Fills in `scan` from its header. False if that makes no sense. */
bool jpeg_tables_plan_scan(struct jpeg_tables *tables, struct view *view, const struct jpeg_segment *segment,
                           struct scan *scan);
/* Whether the scan is of a kind that we decode, and has its tables. */
bool jpeg_is_decodable(const struct jpeg_tables *tables, const struct scan *scan);
/* How many blocks a component has when it is alone in its scan. */
uint64_t jpeg_blocks_of(const struct jpeg_frame *frame, size_t component);

/* jpeg_skim.c: crosses a scan without decoding it, and notices only what no such data can hold. */
struct scan_result jpeg_scan_skim(const struct jpeg_tables *tables, const struct scan *scan,
                                  struct view *view);

#endif

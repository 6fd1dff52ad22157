/* ISO base media files, such as MP4, MOV and HEIC: their boxes, and the tables that say where samples lie. */
#ifndef LIB_MEDIA_ISO_H
#define LIB_MEDIA_ISO_H

#include "lib/media/view.h"

struct box {
    uint8_t type[4];
    uint64_t start;
    uint64_t body;
    uint64_t end; /* NOWHERE for a box that runs to the end of the file */
};

/* Reads the header at `position`. The box may run past the end of the view. */
bool box_read(struct view *view, uint64_t position, struct box *box);
/* The next child of this type in `parent`. `child` is all zeros at first, and then the one before. */
bool box_next(struct view *view, const struct box *parent, const char *type, struct box *child);
/* The first descendant along a path of types without separators, such as "mdiaminf". */
bool box_find(struct view *view, const struct box *parent, const char *path, struct box *found);

/* Rows of integers, read a batch at a time so that the view need not swing back for each sample. */
struct box_table {
    uint64_t position;
    uint64_t count; /* of the rows left */
    size_t row_size;
    size_t used;
    size_t filled;
    uint8_t batch[4 * KIB];
};

/* The number of rows stands at `count_at`. False if the box cannot hold them. */
bool box_table_open(struct view *view, const struct box *box, uint64_t count_at, uint64_t rows_at,
                    size_t row_size, struct box_table *table);
/* The next row, or NULL. */
const uint8_t *box_table_next(struct view *view, struct box_table *table);

/* Samples of one track that lie back to back. */
struct chunk {
    uint64_t offset; /* in the file */
    uint64_t samples;
};

/* A pass over the chunks of a track, and over the sizes of their samples. */
struct sample_tables {
    struct box_table chunks;
    struct box_table runs; /* of chunks with the same number of samples */
    struct box_table sizes;
    uint64_t fixed_size; /* of every sample, or 0 */
    uint64_t chunks_read;
    uint64_t samples_per_chunk;
    const uint8_t *next_run;
};

bool sample_tables_open(struct view *view, const struct box *stbl, struct sample_tables *tables);
bool chunk_next(struct view *view, struct sample_tables *tables, struct chunk *chunk);
/* Only for tables with no fixed size. */
bool sample_next_size(struct view *view, struct sample_tables *tables, uint64_t *size);

#endif

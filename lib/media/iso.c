#include "lib/media/iso.h"

#define MOST_BOX_SIZE (UINT64_C(1) << 48)

bool box_read(struct view *view, uint64_t position, struct box *box)
{
    const uint8_t *raw = view_at(view, position, 8);
    if (!raw)
        return false;
    uint64_t size = load_be32(raw);
    *box = (struct box){.start = position, .body = position + 8, .end = NOWHERE};
    memcpy(box->type, raw + 4, sizeof box->type);
    if (size == 1) {
        size = view_be(view, box->body, 8);
        box->body += 8;
    }
    if (size == 0)
        return true;
    box->end = position + MIN(size, MOST_BOX_SIZE);
    return box->end >= box->body;
}

bool box_next(struct view *view, const struct box *parent, const char *type, struct box *child)
{
    for (uint64_t at = MAX(parent->body, child->end); fits(at, 8, parent->end); at = child->end) {
        if (!box_read(view, at, child) || child->end > parent->end)
            return false;
        if (memcmp(child->type, type, sizeof child->type) == 0)
            return true;
    }
    return false;
}

bool box_find(struct view *view, const struct box *parent, const char *path, struct box *found)
{
    *found = *parent;
    for (; *path; path += sizeof found->type) {
        struct box child = {0};
        if (!box_next(view, found, path, &child))
            return false;
        *found = child;
    }
    return true;
}

bool box_table_open(struct view *view, const struct box *box, uint64_t count_at, uint64_t rows_at,
                    size_t row_size, struct box_table *table)
{
    table->position = rows_at;
    table->count = view_be(view, count_at, 4);
    table->row_size = row_size;
    table->used = table->filled = 0;
    return fits(rows_at, table->count * row_size, box->end);
}

const uint8_t *box_table_next(struct view *view, struct box_table *table)
{
    if (table->count == 0)
        return NULL;
    if (table->used == table->filled) {
        table->used = 0;
        table->filled = MIN(table->count * table->row_size, round_down(sizeof table->batch, table->row_size));
        view_copy(view, table->position, table->batch, table->filled);
        table->position += table->filled;
    }
    table->count--;
    table->used += table->row_size;
    return table->batch + table->used - table->row_size;
}

bool sample_tables_open(struct view *view, const struct box *stbl, struct sample_tables *tables)
{
    struct box box;
    bool wide = box_find(view, stbl, "co64", &box);
    if ((!wide && !box_find(view, stbl, "stco", &box)) ||
        !box_table_open(view, &box, box.body + 4, box.body + 8, wide ? 8 : 4, &tables->chunks) ||
        !box_find(view, stbl, "stsc", &box) ||
        !box_table_open(view, &box, box.body + 4, box.body + 8, 12, &tables->runs))
        return false;
    tables->chunks_read = tables->samples_per_chunk = 0;
    tables->next_run = box_table_next(view, &tables->runs);
    /* The compact form of the sizes is all but unused; with it, only the chunks' starts are checked. */
    tables->fixed_size = 1;
    if (!box_find(view, stbl, "stsz", &box))
        return box_find(view, stbl, "stz2", &box);
    tables->fixed_size = view_be(view, box.body + 4, 4);
    return tables->fixed_size || box_table_open(view, &box, box.body + 8, box.body + 12, 4, &tables->sizes);
}

bool chunk_next(struct view *view, struct sample_tables *tables, struct chunk *chunk)
{
    const uint8_t *row = box_table_next(view, &tables->chunks);
    if (!row)
        return false;
    tables->chunks_read++;
    while (tables->next_run && load_be32(tables->next_run) <= tables->chunks_read) {
        tables->samples_per_chunk = load_be32(tables->next_run + 4);
        tables->next_run = box_table_next(view, &tables->runs);
    }
    chunk->offset = tables->chunks.row_size == 8 ? load_be64(row) : load_be32(row);
    chunk->samples = tables->samples_per_chunk;
    return true;
}

bool sample_next_size(struct view *view, struct sample_tables *tables, uint64_t *size)
{
    const uint8_t *row = box_table_next(view, &tables->sizes);
    if (row)
        *size = load_be32(row);
    return row != NULL;
}

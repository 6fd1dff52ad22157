#include "tests/support/layout.h"

#include <iconv.h>
#include <time.h>

#include "lib/base/ranges.h"

struct built *layout_begin(struct model *model, const struct plan *plan, const char *format)
{
    struct built *built = NEW(&bench, struct built);
    *built = (struct built){
        .image = plan->image ? plan->image : image_new(),
        .model = model,
        .format = format,
        .offset = plan->offset,
        .heap = plan->offset,
        .sector = OR_ELSE(plan->sector, 512),
    };
    built->unit = OR_ELSE(plan->unit, built->sector);
    return built;
}

void layout_measure(struct built *built, uint32_t units)
{
    built->unit_end = built->first_unit + units;
    built->length = unit_offset(built, built->unit_end) - built->offset;
    image_grow(built->image, built->offset + built->length);
}

/* Later pieces are of one size, as SL5 needs them; the first takes the rest. */
static void place_piece(struct built *built, struct node *node, size_t piece)
{
    size_t pieces = MIN(OR_ELSE(node->pieces, 1), node->wanted);
    if (piece >= pieces)
        return;
    size_t count = node->wanted / pieces + (piece ? 0 : node->wanted % pieces);
    if (!piece)
        built->next_unit += node->gap;
    else if (*LAST(&node->units) + 1 == built->next_unit)
        built->next_unit++;
    while (count--)
        PUSH(&bench, &node->units, built->next_unit++);
    REQUIRE(built->next_unit <= built->unit_end);
}

static void shuffle_pieces(struct dice *dice, struct node *node)
{
    VEC(struct range) pieces = {0};
    EACH_OF (unit, &node->units) {
        if (!pieces.count || LAST(&pieces)->end != unit)
            PUSH(&bench, &pieces, (struct range){unit, unit});
        LAST(&pieces)->end++;
    }
    shuffle(dice, pieces.at, pieces.count, sizeof *pieces.at);
    node->units.count = 0;
    EACH (piece, &pieces)
        for (uint64_t unit = piece->start; unit < piece->end; unit++)
            PUSH(&bench, &node->units, (uint32_t)unit);
}

void layout_place(struct built *built, const struct nodes *nodes)
{
    for (size_t piece = 0, most = 1; piece < most; piece++) {
        EACH_OF (node, nodes) {
            most = MAX(most, node->pieces);
            place_piece(built, node, piece);
        }
    }
    EACH_OF (node, nodes)
        if (node->shuffled)
            shuffle_pieces(&built->model->dice, node);
}

uint64_t unit_offset(const struct built *built, uint32_t unit)
{
    return built->heap + (uint64_t)(unit - built->first_unit) * built->unit;
}

uint64_t node_offset(const struct built *built, const struct node *node, uint64_t position)
{
    if (built->fixed_root && node == built->model->root)
        return built->fixed_root + position;
    position += built->skip;
    REQUIRE(position / built->unit < node->units.count);
    return unit_offset(built, node->units.at[position / built->unit]) + position % built->unit;
}

uint8_t *node_entry(const struct built *built, const struct node *node)
{
    REQUIRE(node->entries.count);
    return built->image->at + (built->bitmap ? node->entries.at[0] : *LAST(&node->entries));
}

uint8_t *node_start(const struct built *built, const struct node *node)
{
    return built->image->at + node_offset(built, node, 0) - built->skip;
}

struct node *node_in(const struct built *built, const char *path)
{
    return node_at(built->model, path);
}

uint8_t *entry_in(const struct built *built, const char *path)
{
    return node_entry(built, node_in(built, path));
}

uint8_t *start_in(const struct built *built, const char *path)
{
    return node_start(built, node_in(built, path));
}

uint32_t unit_in(const struct built *built, const char *path, size_t index)
{
    const struct node *node = node_in(built, path);
    REQUIRE(index < node->units.count);
    return node->units.at[index];
}

void wipe_node(const struct built *built, const struct node *node, enum filler filler)
{
    if (built->fixed_root && node == built->model->root)
        image_wipe(built->image, built->fixed_root, built->heap - built->fixed_root, filler);
    EACH_OF (unit, &node->units)
        image_wipe(built->image, unit_offset(built, unit), built->unit, filler);
}

void layout_write(const struct built *built, const struct node *node, uint64_t position, const void *bytes,
                  size_t size)
{
    for (size_t done = 0, step; done < size; done += step) {
        step = MIN(size - done, built->unit - (built->skip + position + done) % built->unit);
        memcpy(built->image->at + node_offset(built, node, position + done), (const uint8_t *)bytes + done,
               step);
    }
}

void layout_record(const struct built *built, const struct node *folder, size_t *slot, struct node *node,
                   const uint8_t *record)
{
    uint64_t offset = node_offset(built, folder, 32 * (*slot)++);
    memcpy(built->image->at + offset, record, 32);
    if (node)
        PUSH(&bench, &node->entries, offset);
}

static uint8_t *table_cell(const struct built *built, unsigned copy, uint32_t cluster, unsigned *shift,
                           uint32_t *mask)
{
    *shift = built->bits == 12 && cluster % 2 ? 4 : 0;
    *mask = built->bitmap ? UINT32_MAX : (UINT32_C(1) << MIN(built->bits, 28)) - 1;
    return built->image->at + built->table + copy * built->table_size + (uint64_t)cluster * built->bits / 8;
}

uint32_t table_get(const struct built *built, unsigned copy, uint32_t cluster)
{
    unsigned shift;
    uint32_t mask;
    const uint8_t *cell = table_cell(built, copy, cluster, &shift, &mask);
    uint32_t value = load_le32(cell) >> shift & mask;
    return value >= mask - 7 ? CHAIN_END : value;
}

void table_set_in(const struct built *built, unsigned copy, uint32_t cluster, uint32_t value)
{
    unsigned shift;
    uint32_t mask;
    uint8_t *cell = table_cell(built, copy, cluster, &shift, &mask);
    store_le32(cell, (load_le32(cell) & ~(mask << shift)) | (value & mask) << shift);
}

void table_set(const struct built *built, uint32_t cluster, uint32_t value)
{
    for (unsigned copy = 0; copy < built->tables; copy++)
        table_set_in(built, copy, cluster, value);
}

void layout_chain(const struct built *built, const struct node *node)
{
    for (size_t i = 0; i < node->units.count; i++)
        table_set(built, node->units.at[i], i + 1 < node->units.count ? node->units.at[i + 1] : CHAIN_END);
}

uint32_t dos_stamp(int64_t time)
{
    struct tm t;
    REQUIRE(gmtime_r(&(time_t){(time_t)time}, &t));
    return (uint32_t)(t.tm_year - 80) << 25 | (uint32_t)((t.tm_mon + 1) << 21 | t.tm_mday << 16 |
                                                         t.tm_hour << 11 | t.tm_min << 5 | t.tm_sec / 2);
}

size_t name_in_utf16(const char *name, uint16_t *units)
{
    static iconv_t converter;
    if (!converter)
        converter = iconv_open("UTF-16LE", "UTF-8");
    uint8_t raw[2 * 255];
    char *in = (char *)name;
    char *out = (char *)raw;
    size_t unread = strlen(name);
    size_t room = sizeof raw;
    REQUIRE(iconv(converter, &in, &unread, &out, &room) == 0);
    size_t count = (sizeof raw - room) / 2;
    for (size_t i = 0; i < count; i++)
        units[i] = load_le16(raw + 2 * i);
    return count;
}

/* The allocation bitmap, the up-case table and the label. */
#include "carve/volumes/clusters/chains.h"
#include "carve/volumes/exfat/exfat.h"
#include "lib/base/text.h"
#include "lib/case/content.h"

struct node *exfat_reserve(struct walk *walk, enum structure_kind kind, const struct exfat_extent *extent)
{
    struct node *node =
        walk_add_node(walk, NULL, extent->first, divide_up(extent->size, walk->heap.cluster_size));
    node->contiguous = extent->contiguous;
    struct ranges path = {0};
    bool chained = chain_of_node(walk, &walk->pool, node, &path) && path_is_free(walk, &path);
    if (!chained)
        path = path_straight(walk, &walk->pool, node->first, node->wanted);
    if (!node->wanted || ranges_total(&path) != node->wanted || !path_is_free(walk, &path))
        return node;
    walk_take_path(walk, node, &path);
    EACH (range, &path)
        volume_add_structure(walk->volume, kind, heap_offset(&walk->heap, range->start),
                             (range->end - range->start) * walk->heap.cluster_size,
                             chained ? STATE_SOUND : STATE_UNCHAINED);
    if (!chained)
        volume_report(walk->volume, FINDING_CHAIN_BROKEN, walk_offset(walk, node->first), NULL,
                      "The chain of the %s is broken.", structure_kind_names.names[kind]);
    return node;
}

static uint8_t *load(struct walk *walk, const struct ranges *path, size_t size)
{
    struct runs runs = walk_runs(walk, &walk->pool, path, size);
    return runs_load(&walk->pool, walk->source, &runs, size);
}

/* Looks before it claims: a wrong entry must not take the clusters of a file. */
static struct ranges likely_path(struct walk *walk, const struct exfat_extent *extent)
{
    struct ranges path = {0};
    uint64_t count = divide_up(extent->size, walk->heap.cluster_size);
    if (!chain_follow(walk, &walk->pool, extent->first, count, &path) || !path_is_free(walk, &path))
        path = path_straight(walk, &walk->pool, extent->first, count);
    return path;
}

static bool take_upcase(struct walk *walk, const struct exfat_extent *extent, uint32_t checksum)
{
    struct exfat_system *system = walk->context;
    if (extent->size > EXFAT_LARGEST_UPCASE || !heap_has(&walk->heap, extent->first))
        return false;
    struct ranges path = likely_path(walk, extent);
    const uint8_t *bytes = load(walk, &path, extent->size);
    uint16_t *upper = NEW_ARRAY(&walk->pool, uint16_t, EXFAT_UPCASE_CHARACTERS);
    exfat_decode_upcase(bytes, extent->size, upper);
    if (exfat_upcase_checksum(bytes, extent->size) != checksum || upper['a'] != 'A' ||
        !exfat_reserve(walk, STRUCTURE_UPCASE_TABLE, extent)->count)
        return false;
    system->upper = upper;
    system->facts.upcase_size = extent->size;
    return true;
}

/* The first cluster of an up-case table that the sweep saw in the heap, or 0. */
static uint32_t marked_upcase(const struct walk *walk)
{
    const struct mark_list *tables = marks_of(&walk->disk->marks, MARK_EXFAT_UPCASE);
    size_t index = marks_find(tables, walk->heap.offset);
    uint64_t cluster = index < tables->count
                           ? heap_cluster(&walk->heap, MAX(tables->at[index].offset, walk->heap.offset))
                           : 0;
    return heap_has(&walk->heap, cluster) && heap_offset(&walk->heap, cluster) == tables->at[index].offset
               ? (uint32_t)cluster
               : 0;
}

/* The size of the table in this cluster by its own content, or 0 if that does not cover all characters. */
static uint64_t measure_upcase(struct walk *walk, uint32_t first)
{
    struct ranges path =
        path_straight(walk, &walk->pool, first, divide_up(EXFAT_LARGEST_UPCASE, walk->heap.cluster_size));
    return exfat_decode_upcase(load(walk, &path, EXFAT_LARGEST_UPCASE), EXFAT_LARGEST_UPCASE,
                               NEW_ARRAY(&walk->pool, uint16_t, EXFAT_UPCASE_CHARACTERS));
}

static void read_upcase(struct walk *walk, const uint8_t *entry)
{
    uint32_t checksum = 0;
    unsigned table = 0;
    struct exfat_extent extent =
        entry ? exfat_decode_system(entry, &checksum, &table) : (struct exfat_extent){0};
    if (entry && take_upcase(walk, &extent, checksum))
        return;
    if (entry)
        volume_report(walk->volume, FINDING_UPCASE_DAMAGED, walk_offset(walk, extent.first), NULL,
                      "The table does not match its entry's checksum.");
    else
        volume_report(walk->volume, FINDING_SYSTEM_ENTRY_LOST, NOWHERE, NULL,
                      "The root has no entry for the up-case table.");
    /* With no entry to vouch for it, only the table whose checksum is published can be believed. */
    struct exfat_extent usual = {marked_upcase(walk), EXFAT_USUAL_UPCASE, false};
    if (take_upcase(walk, &usual, EXFAT_USUAL_UPCASE_CHECKSUM))
        return;
    /* Any other is replaced where it lies, if that is where formatters put it: before the root. */
    if (usual.first && usual.first != extent.first)
        extent = (struct exfat_extent){usual.first, MAX(measure_upcase(walk, usual.first), 1), false};
    if (extent.first < walk->root->first && extent.size <= EXFAT_LARGEST_UPCASE) {
        extent.size =
            MIN(extent.size, (uint64_t)(walk->root->first - extent.first) * walk->heap.cluster_size);
        exfat_reserve(walk, STRUCTURE_DAMAGED_UPCASE_TABLE, &extent);
    }
}

static bool take_bitmap(struct walk *walk, const struct exfat_extent *extent)
{
    struct exfat_system *system = walk->context;
    uint64_t need = divide_up(walk->heap.count, 8);
    if (extent->size < need || extent->size > need + 4 * (uint64_t)walk->heap.cluster_size)
        return false;
    const struct node *node = exfat_reserve(walk, STRUCTURE_BITMAP, extent);
    if (!node->count)
        return false;
    system->bitmap = walk->bitmap = load(walk, &node->extents, need);
    system->facts.bitmap_size = extent->size;
    return true;
}

/* A bitmap says of its own first cluster that it is in use. */
static bool marks_itself(struct walk *walk, const struct exfat_extent *extent)
{
    if (!heap_has(&walk->heap, extent->first))
        return false;
    uint8_t own = 0;
    struct ranges path = likely_path(walk, extent);
    struct runs runs = walk_runs(walk, &walk->pool, &path, extent->size);
    runs_read(walk->source, &runs, (extent->first - FIRST_CLUSTER) / 8, &own, 1);
    return own >> (extent->first - FIRST_CLUSTER) % 8 & 1;
}

static void read_bitmap(struct walk *walk, const uint8_t *entry)
{
    uint32_t checksum = 0;
    unsigned table = 0;
    struct exfat_extent usual = {FIRST_CLUSTER, divide_up(walk->heap.count, 8), false};
    struct exfat_extent extent = entry ? exfat_decode_system(entry, &checksum, &table) : usual;
    if (entry && (extent.first == FIRST_CLUSTER || marks_itself(walk, &extent)) && take_bitmap(walk, &extent))
        return;
    volume_report(walk->volume, FINDING_SYSTEM_ENTRY_LOST, NOWHERE, NULL,
                  "The root has no usable entry for the allocation bitmap.");
    uint64_t after = FIRST_CLUSTER + divide_up(usual.size, walk->heap.cluster_size);
    const struct node *next = walk_owner(walk, after);
    if (next && !next->file && next->first == after)
        take_bitmap(walk, &usual);
}

static void keep_slot(struct walk *walk, uint64_t *fact, size_t slot)
{
    struct exfat_system *system = walk->context;
    ranges_add(&walk->pool, &system->slots, slot, slot + 1);
    *fact = slot;
}

static void read_label(struct walk *walk, const uint8_t *raw, size_t slot)
{
    struct exfat_system *system = walk->context;
    uint16_t units[EXFAT_LABEL_UNITS];
    char text[3 * EXFAT_LABEL_UNITS + 1];
    size_t length = exfat_decode_label(raw, units);
    if (length == SIZE_MAX || system->facts.label_slot != NOWHERE)
        return;
    keep_slot(walk, &system->facts.label_slot, slot);
    if (length)
        walk->volume->label = text_escape(&walk->volume->pool, text, utf16_to_utf8(units, length, text), "");
}

void exfat_read_system(struct walk *walk, const uint8_t *root, size_t size)
{
    struct exfat_system *system = walk->context;
    const uint8_t *bitmap = NULL;
    const uint8_t *upcase = NULL;
    for (size_t slot = 0; slot < size / ENTRY_SIZE; slot++) {
        const uint8_t *raw = root + slot * ENTRY_SIZE;
        uint32_t checksum = 0;
        unsigned table = 0;
        struct exfat_extent extent = exfat_decode_system(raw, &checksum, &table);
        bool inactive =
            system->facts.geometry.table_count == 2 && table != system->facts.geometry.active_table;
        if (raw[0] == EXFAT_LABEL) {
            read_label(walk, raw, slot);
        } else if (raw[0] == EXFAT_UPCASE && !upcase) {
            upcase = raw;
            keep_slot(walk, &system->facts.upcase_slot, slot);
        } else if (raw[0] == EXFAT_BITMAP && inactive &&
                   exfat_reserve(walk, STRUCTURE_VENDOR_DATA, &extent)->count) {
            keep_slot(walk, &system->facts.other_bitmap_slot, slot);
        } else if (raw[0] == EXFAT_BITMAP && !bitmap) {
            bitmap = raw;
            keep_slot(walk, &system->facts.bitmap_slot, slot);
        }
    }
    read_upcase(walk, upcase);
    walk->folding = (struct folding){FOLD_UNICODE, system->upper};
    read_bitmap(walk, bitmap);
}

static bool is_set(const uint8_t *bitmap, uint64_t cluster)
{
    return bitmap[(cluster - FIRST_CLUSTER) / 8] >> (cluster - FIRST_CLUSTER) % 8 & 1;
}

/* How many clusters of a node in use the bitmap calls free. */
static uint64_t count_unmarked(struct walk *walk, const struct node *node)
{
    const struct exfat_system *system = walk->context;
    uint64_t unmarked = 0;
    if ((node->file && !node->file->linked) || !walk_step(walk, node->count))
        return 0;
    EACH (extent, &node->extents)
        for (uint64_t cluster = extent->start; cluster < extent->end; cluster++)
            unmarked += !is_set(system->bitmap, cluster);
    return unmarked;
}

void exfat_weigh_bitmap(struct walk *walk)
{
    if (!walk->bitmap)
        return;
    uint64_t owned = 0;
    uint64_t unmarked = 0;
    EACH_OF (node, &walk->nodes) {
        owned += !node->file || node->file->linked ? node->count : 0;
        unmarked += count_unmarked(walk, node);
    }
    bool all_ones = walk->heap.count >= 8 && walk->bitmap[0] == UINT8_MAX &&
                    is_uniform(walk->bitmap, walk->heap.count / 8);
    if (all_ones && owned < walk->heap.count / 2)
        volume_report(walk->volume, FINDING_FREE_SPACE_WRONG, NOWHERE, NULL, "The bitmap reads as all ones.");
    if (4 * unmarked > owned || (all_ones && owned < walk->heap.count / 2))
        walk->bitmap = NULL;
}

void exfat_check_bitmap(struct walk *walk)
{
    const struct exfat_system *system = walk->context;
    uint64_t total = 0;
    struct file *first = NULL;
    EACH_OF (node, &walk->nodes) {
        uint64_t unmarked = system->bitmap ? count_unmarked(walk, node) : 0;
        total += unmarked;
        if (unmarked && node_is_linked_file(node)) {
            file_infer(node->file, "the bitmap calls clusters of it free");
            first = first ? first : node->file;
        }
    }
    if (total)
        volume_report(walk->volume, FINDING_FREE_SPACE_WRONG, NOWHERE, first,
                      "The bitmap calls %" PRIu64 " cluster%s free that %s in use.", total, plural(total),
                      total == 1 ? "is" : "are");
}
